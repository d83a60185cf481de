import pytest

from hpcdia.parallel import threads

NODE = set(range(8))
SOCKET, OTHER_SOCKET = set(range(4)), set(range(4, 8))


@pytest.mark.parametrize(
    ("ranks", "user_limits", "share"),
    [
        ([NODE], [], 8),
        ([NODE] * 3, [], 2),
        ([NODE] * 9, [], 1),
        ([SOCKET, SOCKET, OTHER_SOCKET, OTHER_SOCKET], [], 2),
        ([NODE], [3], 3),
    ],
)
def test_the_ranks_of_a_node_share_its_cores(monkeypatch, ranks, user_limits, share):
    monkeypatch.setattr(threads, "own_cores", lambda: ranks[0])
    monkeypatch.setattr(threads, "_USER_LIMITS", user_limits)
    assert threads.share_of_cores(ranks) == share

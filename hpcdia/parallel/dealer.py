"""Distribute the parts of large evaluations to idle ranks.

To the scheduler, the rank that offers the parts simply stays busy. That rank computes parts too,
and gets the results of the others together, at the end.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from hpcdia.parallel.messages import (
    LARGEST_MESSAGE,
    Done,
    Offer,
    Order,
    OwnPart,
    Part,
    Reply,
    Results,
)


@dataclass
class _Offered:
    unsent: deque[tuple[int, bytes]]
    unanswered: int
    results: dict[int, bytes] = field(default_factory=dict)
    size: int = 0  # of all results that other ranks have returned, in bytes


class Dealer:
    """All orders and replies pass through it. `post` sends an order to a rank at once."""

    def __init__(self, ranks: Iterable[int], post: Callable[[int, Order], None]) -> None:
        self._post = post
        self._free = set(ranks)
        self._offers: dict[int, _Offered] = {}  # by the rank that made the offer
        self._computing: dict[int, tuple[int, int]] = {}  # rank → that rank, and the part's index
        self._postponed: dict[int, Order] = {}

    def send(self, rank: int, order: Order) -> None:
        """A rank that is helping another gets its order once that part is done."""
        if rank in self._computing:
            self._postponed[rank] = order
        else:
            self._free.discard(rank)
            self._post(rank, order)

    def takes(self, rank: int, reply: Reply) -> bool:
        """Tell whether a reply was for the dealer."""
        if isinstance(reply, Offer):
            self._offers[rank] = _Offered(deque(enumerate(reply.parts)), len(reply.parts))
            return True
        if not isinstance(reply, Done):
            self._free.add(rank)
            return False
        owner, index = self._computing.pop(rank)
        offer = self._offers[owner]
        offer.unanswered -= 1
        if reply.result is not None:
            offer.size += len(reply.result)
            if offer.size <= LARGEST_MESSAGE:  # the owner repeats a part that does not fit
                offer.results[index] = reply.result
        if rank in self._postponed:
            self._post(rank, self._postponed.pop(rank))
        elif rank != owner:
            self._free.add(rank)
        return True

    def deal(self) -> None:
        for owner, offer in list(self._offers.items()):
            if not offer.unanswered:
                self._post(owner, Results(self._offers.pop(owner).results))
            elif offer.unsent and owner not in self._computing:
                index, _ = offer.unsent.popleft()
                self._computing[owner] = owner, index
                self._post(owner, OwnPart(index))
            while offer.unsent and self._free and offer.size < LARGEST_MESSAGE:
                rank, (index, part) = self._free.pop(), offer.unsent.popleft()
                self._computing[rank] = owner, index
                self._post(rank, Part(part))

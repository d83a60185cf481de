import pytest

from hpcdia.readers.factory import make_lattice


@pytest.fixture
def read(tmp_path):
    """Save a text, and return its lattice. `model` holds the keywords of make_lattice."""

    def read(text, name="a bänd.dat", encoding="utf-8", model=(), **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return make_lattice({"file": name, **options}, relative_to=tmp_path, **dict(model))

    return read

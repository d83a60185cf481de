"""Mott phase diagrams of the Hubbard model by the dynamical impurity approach.

The names in `__all__` are public and keep working in later releases. Every submodule is private.
They load on first use, so that importing the package costs nothing and changes no global state.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from hpcdia._version import __version__
from hpcdia.errors import HpcdiaError, InputError, NoSolution, NoSuchBranch, NotConverged

if TYPE_CHECKING:
    from hpcdia.api import Functional, Solution, functional, solve
    from hpcdia.storage.results import Results, load

__all__ = [
    "Functional",
    "HpcdiaError",
    "InputError",
    "NoSolution",
    "NoSuchBranch",
    "NotConverged",
    "Results",
    "Solution",
    "__version__",
    "functional",
    "load",
    "solve",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'hpcdia' has no attribute {name!r}")
    home = "hpcdia.storage.results" if name in ("load", "Results") else "hpcdia.api"
    return getattr(_import_module(home), name)


def __dir__() -> list[str]:
    return list(__all__)

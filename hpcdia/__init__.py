"""Phase diagrams of the Hubbard model by the dynamical impurity approach.

`solve` gives one point, and `functional` gives Ω at a bath of your choice. `run` computes a job,
`load` reads its results, and `plot` and `figures` draw them.

The names in `__all__` are public and keep working in later releases. Every submodule is private.
They load on first use, so that importing the package costs nothing and changes no global state.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from hpcdia._version import __version__
from hpcdia.errors import (
    HpcdiaError,
    InputError,
    NoSolution,
    NoSuchBranch,
    NotConverged,
    PhaseSeparation,
)

if TYPE_CHECKING:
    from hpcdia.api.calls import functional, solve
    from hpcdia.parallel.call import run
    from hpcdia.plots.gallery import figures, plot
    from hpcdia.results.reading import Results, load
    from hpcdia.results.solution import Functional, Solution

__all__ = [
    "Functional",
    "HpcdiaError",
    "InputError",
    "NoSolution",
    "NoSuchBranch",
    "NotConverged",
    "PhaseSeparation",
    "Results",
    "Solution",
    "__version__",
    "figures",
    "functional",
    "load",
    "plot",
    "run",
    "solve",
]
_MODULES = {
    **dict.fromkeys(("functional", "solve"), "api.calls"),
    **dict.fromkeys(("Functional", "Solution"), "results.solution"),
    **dict.fromkeys(("Results", "load"), "results.reading"),
    **dict.fromkeys(("figures", "plot"), "plots.gallery"),
    "run": "parallel.call",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'hpcdia' has no attribute {name!r}")
    return getattr(_import_module(f"hpcdia.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

"""The Python interface: one stationary point, or the functional at a given bath."""

from hpcdia.api.calls import functional, solve
from hpcdia.api.solution import Functional, Solution

__all__ = ["Functional", "Solution", "functional", "solve"]

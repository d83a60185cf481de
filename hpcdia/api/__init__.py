"""The Python interface: one stationary point, or the functional at a given bath."""

from hpcdia.api.calls import functional, solution_from_row, solve
from hpcdia.api.solution import Functional, Solution

__all__ = ["Functional", "Solution", "functional", "solution_from_row", "solve"]

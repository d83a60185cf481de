"""The errors that a user can meet. Each carries the exit status of the command."""


class HpcdiaError(Exception):
    """The base of every error that hpcdia raises on purpose.

    Attributes
    ----------
    exit_status : int
        The status with which a command ends on this error.
    """

    exit_status = 1


class InputError(HpcdiaError, ValueError):
    """Bad input or set-up. The message names the cause."""

    exit_status = 2


class NoSolution(HpcdiaError):
    """The input is valid, but has no result. The base of `NoSuchBranch` and `NotConverged`."""

    exit_status = 3


class NoSuchBranch(NoSolution):
    """The branch or the order does not exist at this point. The message says where it ends."""


class PhaseSeparation(NoSuchBranch):
    """No uniform phase has the requested density.

    Attributes
    ----------
    row : dict
        The mixture of the two phases, as a row of the table ``points``.
    """

    def __init__(self, message: str, row: dict) -> None:
        super().__init__(message, row)
        self.row = row

    def __str__(self) -> str:
        return str(self.args[0])


class NotConverged(NoSolution):
    """The search found no solution. The message says why."""

"""The errors that a user can meet. Each carries the exit status of the command."""


class HpcdiaError(Exception):
    """Base of every error that hpcdia raises on purpose."""

    exit_status = 1


class InputError(HpcdiaError, ValueError):
    """Bad input or set-up. The message names the cause."""

    exit_status = 2


class NoSolution(HpcdiaError):
    """What was asked for has no result."""

    exit_status = 3


class NoSuchBranch(NoSolution):
    """The branch does not exist there. The message says where it ends."""


class PhaseSeparation(NoSuchBranch):
    """No uniform phase has the density. `row` describes the mixture, as a row of `points`."""

    def __init__(self, message: str, row: dict) -> None:
        super().__init__(message, row)
        self.row = row

    def __str__(self) -> str:
        return str(self.args[0])


class NotConverged(NoSolution):
    """The search gave up. The message says why."""

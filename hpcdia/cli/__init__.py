"""The command line. Each command is a module with `configure(parser)` and `execute(arguments)`.

Only the chosen command's module is imported, which keeps the start quick.
"""

from __future__ import annotations

import argparse
import logging
import os
import signal
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from hpcdia._version import __version__
from hpcdia.errors import HpcdiaError, InputError
from hpcdia.numerics.threads import start_single_threaded
from hpcdia.parallel.launcher import is_first_process

# What each command does, and an example of it.
COMMANDS = {
    "point": ("solve one point", "hpcdia point -U 4.77 -T 0.016 --sites 6"),
    "functional": (
        "evaluate the functional and its gradient at a given bath",
        "hpcdia functional -U 4 -T 0 --eps=-1.2,0,1.2 --V=1,0.5,1",
    ),
    "run": ("compute a job, or resume it", "mpirun -n 4 hpcdia run jobs/paper.yaml -o paper.h5"),
    "status": ("tell how far a run has come", "hpcdia status paper.h5 --json"),
    "export": ("print a table of results", "hpcdia export paper.h5 boundaries > boundaries.csv"),
    "plot": ("draw the results", "hpcdia plot paper.h5 -o plots"),
    "init": ("copy the example jobs and the SLURM templates", "hpcdia init my-project"),
    "doctor": ("check MPI, the launcher, HDF5 and BLAS", "mpirun -n 2 hpcdia doctor"),
}
_COLLECTIVE = ("point", "run", "doctor")  # every rank runs these, and would meet the same error
_HEAD_START_SECONDS = 2


# Flags that came after format 3. An abbreviation that was unique without them keeps its meaning.
_LATER_FLAGS = (
    *("--U-neighbour", "--cell", "--memory", "--orbital-names", "--orbital-sites", "--spin-orbit"),
    *("--spinors", "--symmetry-tolerance", "--fermi-cutoff", "--path", "--resolution"),
)


class _Parser(argparse.ArgumentParser):
    def _get_option_tuples(self, option_string: str) -> list[Any]:
        matches = super()._get_option_tuples(option_string)
        earlier = [match for match in matches if match[1] not in _LATER_FLAGS]
        return earlier if len(earlier) == 1 else matches

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _LogFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = "warning: " if record.levelno >= logging.WARNING else ""
        return f"hpcdia: {level}{record.getMessage()}"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    command = words[0] if words else ""
    start_single_threaded()
    handler = logging.StreamHandler()
    handler.setFormatter(_LogFormatter())
    log = logging.getLogger("hpcdia")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        arguments = _parser(command).parse_args(words or ["--help"])
        status = arguments.execute(arguments)
        sys.stdout.flush()
        return status
    except HpcdiaError as error:
        if command in _COLLECTIVE and not is_first_process():
            time.sleep(_HEAD_START_SECONDS)  # a launcher may kill all ranks once one has failed
        else:
            print(f"hpcdia: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        _discard_output()
        return 128 + signal.SIGPIPE
    except OSError as error:
        _discard_output()
        print(f"hpcdia: {error}", file=sys.stderr)
        return InputError.exit_status
    finally:
        log.removeHandler(handler)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hpcdia",
        description="Mott phase diagrams by the dynamical impurity approach.",
        epilog=_examples("point", "run", "plot"),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"hpcdia {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (summary, _) in COMMANDS.items():
        subparser = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_examples(name),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if name == chosen:
            module = import_module(f"hpcdia.cli.{name}")
            module.configure(subparser)
            subparser.set_defaults(execute=module.execute)
    return parser


def _examples(*names: str) -> str:
    return "\n  ".join(["example:", *(COMMANDS[name][1] for name in names)])


def _discard_output() -> None:
    """Redirect a broken standard output, so that Python does not flush it again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

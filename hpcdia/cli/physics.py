"""The flags that `point` and `functional` share."""

from __future__ import annotations

import argparse
import logging

from hpcdia import options
from hpcdia.api.question import Question, ask
from hpcdia.cli.flags import add_flags, given_values
from hpcdia.errors import InputError
from hpcdia.lattice.built_in import BUILT_IN
from hpcdia.numerics.threads import LARGEST_SINGLE_THREADED, fit_threads, share_of_cores
from hpcdia.readers.advice import FLAG

_LISTS = """A LIST has commas, and LISTS have semicolons between them: --atoms '1,2;3,4'.
Write = before one that starts with a minus sign: --crystal-field=-0.3,0."""

log = logging.getLogger(__name__)


def add_model(parser: argparse.ArgumentParser, call: str) -> None:
    """Add the flags of the model for the command that stands for "solve" or "functional"."""
    model = (*options.POINT, *options.MODEL, *options.SETUP, options.MEMORY)
    add_flags(parser, "the model", (option for option in model if option.only in (None, call)))
    add_flags(parser, "the lattice", (*options.LATTICE, options.OCCUPATION, *options.HOPPINGS))
    add_flags(parser, "a band file", options.BAND_FILE)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.description = f"{parser.description}\n\n{_LISTS}"


def question_of(arguments: argparse.Namespace) -> Question:
    """Return the checked model. Log what a band file holds, and what looks like a slip."""
    given = {**vars(arguments), "lattice": _lattice(arguments), "t_prime": None}
    if arguments.occupation is not None:
        if arguments.double_counting is None:
            raise InputError("--occupation goes with a formula of --double-counting")
        formula = arguments.double_counting
        given["double_counting"] = {"formula": formula, "occupation": arguments.occupation}
    question = ask(given, FLAG)
    lattice = question.setup.lattice
    if lattice.name not in BUILT_IN:
        log.info("%s", lattice.summary())
    for message in question.warnings:
        log.warning("%s", message)
    return question


def use_cores(sites: int) -> None:
    """Let BLAS use this process's cores, if the matrices are large enough to gain from them."""
    if sites > LARGEST_SINGLE_THREADED:
        fit_threads(sites, share_of_cores())


def _lattice(arguments: argparse.Namespace) -> object:
    hoppings = given_values(arguments, options.HOPPINGS)
    file_options = given_values(arguments, options.BAND_FILE)
    if not hoppings and not file_options:
        return arguments.lattice
    named = hoppings or arguments.lattice.lower() in BUILT_IN
    return {"name" if named else "file": arguments.lattice, **hoppings, **file_options}

"""The keywords, the flags and the job keys all agree with the one description of each option."""

import dataclasses
import inspect
import re

import pytest

import hpcdia
from hpcdia import options
from hpcdia.cli import main
from hpcdia.cli.flags import _FORMS, flags_of
from hpcdia.model.model import AXES, Model
from hpcdia.readers import factory
from hpcdia.scans.task import Scan, Setup, Target


def names(entries):
    return {option.name for option in entries}


def fields(record):
    return {field.name for field in dataclasses.fields(record)}


@pytest.mark.parametrize("call", ["solve", "functional"])
def test_a_signature_has_the_names_and_defaults_of_the_options(call):
    parameters = inspect.signature(getattr(hpcdia, call)).parameters.values()
    expected = {
        option.name: inspect.Parameter.empty if option.required else option.default
        for option in options.keywords_of(call)
    }
    if call == "functional":
        expected["order"] = "paramagnet"  # `solve` has None, to know that no order was chosen
    assert {parameter.name: parameter.default for parameter in parameters} == expected
    for parameter in parameters:
        assert parameter.kind is parameter.KEYWORD_ONLY
        assert parameter.annotation is not parameter.empty


@pytest.mark.parametrize(("call", "command"), [("solve", "point"), ("functional", "functional")])
def test_both_kinds_of_help_explain_every_option(call, command, capsys):
    def unwrapped(text):
        return "".join(text.split())

    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    for option in options.keywords_of(call):
        assert unwrapped(option.meaning) in unwrapped(getattr(hpcdia, call).__doc__)
    for option in (*options.keywords_of(call), *options.HOPPINGS, *options.BAND_FILE):
        for flag in flags_of(option):
            assert flag in re.findall(r"(?<![\w-])--?[\w-]+", text)
            assert unwrapped(option.meaning) in unwrapped(text)


def test_every_option_has_a_place_that_receives_it():
    assert names(options.LATTICE) - {"lattice"} <= set(
        inspect.signature(factory.make_lattice).parameters
    )
    assert {"name", "file", *names(options.HOPPINGS + options.BAND_FILE)} == set(factory.OPTIONS)
    assert names(options.SETUP) == fields(Setup) - {"lattice"}
    assert names(options.POINT + options.MODEL) == {*AXES, "order"} <= fields(Model)
    assert names(options.MODEL + options.SOLUTION) <= fields(Scan) & set(Target._fields)
    assert names(options.SCAN + options.TRANSPORT) - {"beta"} <= fields(Scan)


def test_a_job_has_the_defaults_of_the_options():
    for record, entries in (Setup, options.SETUP), (Scan, options.SOLUTION):
        for option in entries:
            if option.default is not None:
                assert getattr(record, option.name) == option.default


def test_every_form_can_be_a_flag():
    assert set(_FORMS) == set(options.Form)


def test_a_flag_may_be_abbreviated_and_a_choice_has_any_letter_case(capsys):
    printed = []
    for flags in (
        "--orbitals 2 -J 0.5 --U-prime 1.7 --interaction density --crystal-field=0,0.3",
        "--orbitals 2 --J 0.5 --U 1.7 --int DENSITY --cry=0,0.3 --me matsubara",
    ):
        assert main(f"functional -U 3 -T 0.1 --eps=0 --V=1 {flags}".split()) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]

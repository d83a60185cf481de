"""Everything public is documented. tests/test_manual.py runs the examples."""

import dataclasses
import inspect
import re

import pytest

import hpcdia
from hpcdia.api.cluster import ClusterFunctional, ClusterGradient
from hpcdia.results.momentum import Bands, FermiSurface
from hpcdia.results.one_particle import Matsubara, PoleList
from hpcdia.results.smooth import Smooth
from hpcdia.results.solution import Gradient
from hpcdia.results.table import Row, Table
from hpcdia.scans.tables import TABLES
from hpcdia.spectral.transport import Transport

EXPORTED = [getattr(hpcdia, name) for name in hpcdia.__all__ if name != "__version__"]
RETURNED = [Gradient, ClusterFunctional, ClusterGradient, PoleList, Matsubara, Bands, FermiSurface]
RETURNED += [Smooth, Transport]
CLASSES = [*filter(inspect.isclass, EXPORTED), *RETURNED, Table, Row]
CALLS = list(filter(inspect.isfunction, EXPORTED))
MEMBERS = {
    f"{base.__name__}.{name}": member
    for public in CLASSES
    for base in public.__mro__
    if base.__module__.startswith("hpcdia")
    for name, member in vars(base).items()
    if not name.startswith("_") and hasattr(member, "__get__")
}
FUNCTIONS = [*CALLS, *filter(inspect.isfunction, MEMBERS.values())]


def explained(documented, section):
    """Return the entries of a numpydoc section that have an explanation."""
    text = inspect.cleandoc(documented.__doc__).partition(f"\n{section}\n{'-' * len(section)}\n")[2]
    return re.findall(r"^\**(\w+).*\n    \S", text.partition("\n\n")[0], re.M)


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_function_explains_its_parameters_and_its_result(function):
    parameters = set(inspect.signature(function).parameters) - {"self"}
    assert set(explained(function, "Parameters")) == parameters
    assert explained(function, "Returns")


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_a_main_call_has_an_example(call):
    assert f"hpcdia.{call.__name__}(" in call.__doc__.partition("Examples")[2]


def test_every_method_and_property_has_a_docstring():
    assert {"LocalFunctions.resolution", "Results.convergence", "Row.solution"} <= set(MEMBERS)
    assert [name for name, member in MEMBERS.items() if not member.__doc__] == []


@pytest.mark.parametrize("public", CLASSES, ids=lambda public: public.__name__)
def test_a_class_explains_its_fields(public):
    # A dataclass or a named tuple without a docstring gets its signature as one.
    assert public.__doc__
    assert not public.__doc__.startswith(f"{public.__name__}(")
    fields = list(getattr(public, "_fields", ()))
    if dataclasses.is_dataclass(public):
        fields = [field.name for field in dataclasses.fields(public)]
    if "__init__" in vars(public) and not fields:
        fields = re.findall(r"self\.(\w+) = ", inspect.getsource(public.__init__))
    if public is hpcdia.Results:
        fields += TABLES
    assert {name for name in fields if name[0] != "_"} <= set(explained(public, "Attributes"))

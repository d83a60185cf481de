"""The axes of a scan: a number, a list or a range."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from hpcdia.job.document import Node
from hpcdia.lattice.base import Lattice
from hpcdia.readers import units
from hpcdia.readers.text import decimal_comma, fold, to_number

MAX_POINTS = 1_000_000

_RANGE_KEYS = ("from", "to", "points", "step", "spacing")
_KELVIN = re.compile(r"(.*?) *(k|kelvin)", re.I)

NumberReader = Callable[[Node, str], float]  # from a value and its name


def read_axis(node: Node, name: str, number: NumberReader = Node.number) -> tuple[float, ...]:
    """Return the values in the order given, each once."""
    if node.pairs is not None:
        return _range(node, name, Node.number if name == "beta" else number)
    if node.items == ():
        raise node.error(f"{name} is empty: it needs at least one value")
    if name != "sites":
        refuse_decimal_commas(node.items or (), name)
    return tuple(dict.fromkeys(number(item, name) for item in node.items or (node,)))


def read_temperatures(node: Node, lattice: Lattice) -> tuple[float, ...]:
    """Return T in the lattice's unit. Values may be in kelvin, as in `300 K`."""
    if node.pairs is None:
        return read_axis(node, "T", _converted(units.temperature, lattice))
    if not any(_KELVIN.fullmatch(value.text or "") for _, value in node.own_pairs()):
        return read_axis(node, "T")
    # The range is laid out in kelvin, so that it repeats a listed `300 K` exactly.
    kelvins = read_axis(node, "T", _kelvin)
    with node.blamed():
        return tuple(units.temperature(f"{value!r} K", lattice) for value in kelvins)


def read_densities(node: Node, lattice: Lattice) -> tuple[float, ...]:
    """Return the electrons per site. `fermi` stands for the filling of a band file."""
    return read_axis(node, "density", _converted(units.density, lattice))


def read_temperatures_from_beta(node: Node) -> tuple[float, ...]:
    """Return T = 1/β. An infinite β is T = 0."""
    betas = read_axis(node, "beta", _number_or_infinity)
    if min(betas) <= 0:
        raise node.error(f"beta = {min(betas):g} must be positive; for T = 0 write beta: inf")
    return tuple(dict.fromkeys(_tidy(1 / beta) for beta in betas))


def is_interval(node: Node) -> bool:
    """Tell whether this is a range that has ends but no points between them."""
    keys = {fold(key.text or "") for key, _ in node.own_pairs()}
    return node.pairs is not None and not keys & {"points", "step"}


def read_interval(node: Node, name: str) -> tuple[float, float]:
    """Return the two ends of {from, to}, ascending."""
    low, high = sorted(_ends(node, name, node.fields(name, ("from", "to"))))
    if low == high:
        raise node.error(f"the range of {name} is empty: from and to are both {low:g}")
    return low, high


def refuse_decimal_commas(items: Sequence[Node], name: str, *, may_repeat: bool = False) -> None:
    """Refuse decimal commas, as in [0,05], which YAML reads as 0 and 5. [3,5] stays a list."""
    neighbours = list(zip(items, items[1:]))
    glued = [a.touches(b) and bool(re.match(r"\d+(?![\d.])", b.text or "")) for a, b in neighbours]
    # [4,5, 5,5] sets its numbers apart by spaces, and [4,5,5,5] would list a value twice.
    spaced = any(
        a.columns and b.columns and a.line == b.line and b.columns[0] > a.columns[1] + 1
        for a, b in neighbours
    )
    only_pairs = not any(a and b for a, b in zip(glued, glued[1:]))
    repeats = not may_repeat and len({item.text for item in items}) < len(items)
    has_point = any("." in (item.text or "") for item in items)
    suspect = not has_point and (repeats or (spaced and only_pairs))
    for (whole, fraction), is_glued in zip(neighbours, glued):
        if is_glued and (suspect or re.match(r"0\d|\d+;", fraction.text or "")):
            digits = (fraction.text or "").split(";")[0]
            raise whole.error(decimal_comma(name, f"{whole.text},{digits}"))


def _number_or_infinity(node: Node, name: str) -> float:
    return math.inf if to_number(node.scalar(name)) == math.inf else node.number(name)


def _converted(convert: Callable[[str, Lattice], float], lattice: Lattice) -> NumberReader:
    def number(node: Node, name: str) -> float:
        text = node.scalar(name)
        with node.blamed():
            return convert(text, lattice)

    return number


def _kelvin(node: Node, name: str) -> float:
    if match := _KELVIN.fullmatch(node.scalar(name)):
        return replace(node, text=match[1]).number(name)
    if node.number(name) != 0:
        raise node.error(f"{name} has no unit, but the rest of the range has: write {node.text} K")
    return 0.0


def _tidy(value: float) -> float:
    """Round to twelve digits, so that a longer or finer axis repeats the old values exactly."""
    return float(f"{value:.12g}") + 0.0


def _ends(
    node: Node, name: str, fields: dict[str, Node], number: NumberReader = Node.number
) -> tuple[float, float]:
    for key in ("from", "to"):
        if key not in fields:
            raise node.error(f"the range of {name} needs '{key}'")
    return number(fields["from"], f"{name}: from"), number(fields["to"], f"{name}: to")


def _range(node: Node, name: str, number: NumberReader) -> tuple[float, ...]:
    fields = node.fields(name, _RANGE_KEYS)
    first, last = _ends(node, name, fields, number)
    if ("points" in fields) == ("step" in fields):
        raise node.error(f"the range of {name} needs either 'points' or 'step'")
    spacing = fields.get("spacing")
    logarithmic = spacing is not None and spacing.choice("spacing", ("linear", "log")) == "log"
    # Exact decimal fractions: in floating point, -0.3 + 3 × 0.1 misses zero.
    start, length = Fraction(repr(first)), Fraction(repr(last)) - Fraction(repr(first))
    if "step" in fields:
        if logarithmic:
            raise node.error(f"{name}: 'spacing: log' takes 'points', not 'step'")
        step = _step(fields["step"], name, length, number)
        count = math.floor(length / step + Fraction(1, 10**9)) + 1
    else:
        count = _count(fields["points"], name, length)
        step = length / max(count - 1, 1)
    if count > MAX_POINTS:
        raise node.error(f"{name} has too many points: the limit for a job is {MAX_POINTS:,}")
    if logarithmic and not (min(first, last) > 0 or max(first, last) < 0):
        raise node.error(f"{name}: 'spacing: log' needs a range that does not include 0")
    values = _geometric(first, last, count) if logarithmic else _arithmetic(start, step, count)
    axis = tuple(map(_tidy, values))
    if len(set(axis)) < count:
        raise node.error(f"the points of {name} are too close: they agree to 12 digits")
    return axis


def _step(node: Node, name: str, length: Fraction, number: NumberReader) -> Fraction:
    step = Fraction(repr(number(node, f"{name}: step")))
    if step == 0 or step < 0 < length:
        raise node.error(f"{name}: step must be positive, not {float(step):g}")
    return -abs(step) if length < 0 else step


def _count(node: Node, name: str, length: Fraction) -> int:
    count = node.whole_number(f"{name}: points")
    if count < 1:
        raise node.error(f"{name} is empty: points must be at least 1, not {count}")
    if length == 0:
        return 1
    if count == 1:
        raise node.error(f"{name}: one point cannot reach from one end to the other; give a number")
    return count


def _arithmetic(start: Fraction, step: Fraction, count: int) -> list[float]:
    scale = math.lcm(start.denominator, step.denominator)
    origin, stride = int(start * scale), int(step * scale)
    return [(origin + index * stride) / scale for index in range(count)]


def _geometric(first: float, last: float, count: int) -> list[float]:
    shares = (index / max(count - 1, 1) for index in range(count))
    return [math.copysign(abs(first) ** (1 - s) * abs(last) ** s, first) for s in shares]

"""The occupation of an atom's multiplets: a bar for each number of electrons, divided by spin."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure

from hpcdia.plots import momentum, style
from hpcdia.plots.view import View
from hpcdia.results.solution import Solution

_VISIBLE = 1e-3


def figure(solution: Solution, view: View, *, atom: int = 0) -> Figure:
    """It ignores the view."""
    electrons, spins, probabilities, _ = solution.multiplets(atom)
    drawing, (axes,) = style.panels()
    heights = np.zeros(electrons.max() + 1)
    for spin in np.unique(spins[probabilities > _VISIBLE]):
        numbers, shares = electrons[spins == spin], probabilities[spins == spin]
        colour, label = style.orbital_colour(round(2 * spin)), f"$S$ = {Fraction(spin)}"
        axes.bar(numbers, shares, bottom=heights[numbers], color=colour, label=label)
        heights[numbers] += shares
    (shown,) = (heights > _VISIBLE).nonzero()
    ticks = range(max(shown[0] - 1, 0), min(shown[-1] + 2, len(heights)))
    axes.set(xlabel="electrons on the atom", ylabel="probability", xticks=ticks)
    axes.set(xlim=(ticks[0] - 0.6, ticks[-1] + 0.6), ylim=(0, 1.05 * heights.max()))
    axes.tick_params(axis="x", which="minor", length=0)
    style.key_beside([axes], axes.get_legend_handles_labels()[0])
    remarks = solution.phase, f"atom {atom + 1}" * (len(solution._reference.impurities) > 1)
    drawing.suptitle(momentum.wording_of(solution).title(momentum.settings_of(solution), *remarks))
    return drawing

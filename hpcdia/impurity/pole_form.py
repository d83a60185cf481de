"""G' and Σ as sums of poles, with their derivatives by the terms of H (the paper's appendices)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import NotConverged
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.imaginary_axis import LehmannSums
from hpcdia.impurity.poles import Poles, roots
from hpcdia.impurity.transitions import Transitions

# The weakest poles are dropped while their weights, on the impurity and the bath together, add up
# to less than this. G'(z) then errs by at most this over the distance of z from them.
DROPPED_WEIGHT = 1e-13
# Levels, and poles, closer than this fraction of ‖H‖ are taken as one.
_SAME = 1e-9


@dataclass(frozen=True)
class SelfEnergy:
    """Σ(z) = `Interaction.half_filling` + constant + poles(z), with the constant's derivatives."""

    constant: float
    constant_changes: Real
    poles: Poles

    def changes(self, z: Complex, coefficients: Complex) -> Complex:
        """Return Σ coefficient × ∂Σ(z)/∂λ."""
        poles = self.poles
        single, double = np.zeros((2, len(poles.weights)), complex)
        for frequency, coefficient in zip(z, coefficients):
            inverse = 1 / (frequency - poles.positions)
            single += coefficient * inverse
            double += coefficient * inverse**2
        moving = single @ poles.weight_changes + (double * poles.weights) @ poles.position_changes
        return coefficients.sum() * self.constant_changes + moving


def green_poles(
    transitions: Transitions, baths: Sequence[Bath], *, derivatives: bool
) -> tuple[list[Poles], Real]:
    """Return each channel's G', and ⟨∂H/∂λ⟩. Without `derivatives`, there is no parameter λ."""
    spectrum = transitions.spectrum
    norm = float(np.abs(spectrum.model.parameters).sum())
    terms = range(len(spectrum.model.parameters) if derivatives else 0)
    single, double = np.empty((2, len(transitions.lehmann.weights), len(terms)))
    averages = np.empty(len(terms))
    for term in terms:
        averages[term], single[:, term], double[:, term] = _perturb(transitions, term, _SAME * norm)

    return lehmann_poles(transitions.lehmann, baths, norm, single, double), averages


def lehmann_poles(
    lehmann: LehmannSums, baths: Sequence[Bath], norm: float, single: Real, double: Real
) -> list[Poles]:
    """Return each channel's G', for an H whose largest energy is about `norm`.

    `single` and `double` are the weights of 1/(z − x) and 1/(z − x)² in ∂G'/∂λ, as [transition, λ].
    """
    greens = []
    for chosen, bath in zip(lehmann.channels, baths):
        x, parts = lehmann.energies[chosen], [v[chosen] for v in (lehmann.weights, single, double)]
        if lehmann.signs is None:
            signs, x = np.repeat([1.0, -1.0], len(x)), np.tile(x, 2)
            parts = [np.concatenate([part, part]) / 2 for part in parts]
        else:
            signs = lehmann.signs[chosen]
        poles = _merged(signs * x, parts[0], parts[1], signs[:, None] * parts[2], _SAME * norm)
        greens.append(_pruned(poles, bath))
    return greens


def _perturb(transitions: Transitions, term: int, same: float) -> tuple[float, Real, Real]:
    """Return ⟨term⟩ and, for each transition, the weights of 1/(z − x) and 1/(z − x)² in ∂G'/∂λ.

    Between distinct levels the term rotates the eigenvectors. Among degenerate ones it moves the
    levels; it need not be diagonal there, because only sums over each degenerate set enter.
    """
    spectrum = transitions.spectrum
    beta = 1 / spectrum.T if spectrum.T else 0.0
    selector = np.eye(len(spectrum.model.parameters))[term]
    rotation, shift, average = {}, {}, 0.0
    for index, levels in spectrum.levels.items():
        block = spectrum.model.structure.blocks[index]
        matrix = levels.vectors.T @ block.hamiltonian(selector) @ levels.vectors
        gaps = -np.subtract.outer(levels.energies, levels.energies)
        degenerate = np.abs(gaps) < same
        rotation[index] = matrix / np.where(degenerate, np.inf, gaps)
        shift[index] = matrix * degenerate
        p = spectrum.weights.get(index, np.zeros(0))
        average += block.multiplicity * float(p @ matrix.diagonal()[: len(p)])

    single, double = np.empty((2, len(transitions.lehmann.weights)))
    for target, links, amplitudes, weighted, span in transitions.arrivals:
        change, departure = amplitudes @ rotation[target], np.empty_like(amplitudes)
        for link, rows in links:
            occupied = slice(rows.stop - rows.start)
            turned = spectrum.levels[link.source].vectors @ rotation[link.source][:, occupied]
            change[rows] += (link.matrix @ turned).T @ spectrum.levels[target].vectors
            departure[rows] = shift[link.source][occupied, occupied] @ amplitudes[rows]
        thermal = beta * (departure - average * amplitudes)
        single[span] = (weighted * (2 * change - thermal)).ravel()
        double[span] = (weighted * (amplitudes @ shift[target] - departure)).ravel()
    return average, single, double


def _merged(x: Real, weights: Real, single: Real, double: Real, same: float) -> Poles:
    """Join coinciding poles at their centre of weight."""
    order = np.flatnonzero(weights > 1e-28)  # the rest is rounding in a forbidden transition
    order = order[np.argsort(x[order], kind="stable")]
    x, weights, single, double = x[order], weights[order], single[order], double[order]
    is_first = np.diff(x, prepend=-np.inf) > same
    starts, member = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    total = np.add.reduceat(weights, starts)
    centres = x[starts] + np.add.reduceat(weights * (x - x[starts][member]), starts) / total
    double = np.add.reduceat(double + single * (x - centres[member])[:, None], starts)
    return Poles(centres, total, double / total[:, None], np.add.reduceat(single, starts))


def _pruned(poles: Poles, bath: Bath) -> Poles:
    """Drop weak poles, and restore the sum rule on which the inverse of G' rests."""
    gaps = np.subtract.outer(poles.positions, bath.eps)
    strength = poles.weights * (1 + (bath.V**2 / (gaps**2 + 1e-24 * bath.V**2)).sum(axis=1))
    size = np.abs(poles.positions) @ poles.weights
    strength += 1e-3 * size * np.abs(poles.weight_changes).sum(axis=1)
    order = np.argsort(strength)
    kept = poles.take(np.sort(order[np.cumsum(strength[order]) > DROPPED_WEIGHT]))
    weights = kept.weights / kept.weights.sum()
    changes = kept.weight_changes - np.outer(weights, kept.weight_changes.sum(axis=0))
    return Poles(kept.positions, weights, kept.position_changes, changes)


def inverse_poles(green: Poles) -> Poles:
    """Return the poles of −1/G', which are the zeros of G'."""
    parts = [green.take(np.zeros(0, int))]
    for zeros in roots(green, 0, np.zeros(1)):
        residues = 1 / zeros.steepness[:, None]
        moves = residues * zeros.changes
        # The paper's stable form: the total derivative of the residue along the moving zero.
        growth = residues**2 * (zeros.slope_changes + moves * zeros.bend[:, None])
        parts.append(Poles(zeros.positions, residues[:, 0], moves, growth))
    return Poles(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))


def cancellation_noise(green: Poles, V: float) -> float:
    """Return the weight that rounding may leave where a zero of G' cancels a pole of Δ."""
    return 1e-7 * V**2 + 1e-11 * float(green.weights @ green.positions**2)


def self_energy(
    green: Poles, level: float, bath: Bath, level_changes: Real, V_changes: Real
) -> SelfEnergy:
    """Return z − level − Δ − 1/G'. The changes are ∂level/∂λ and ∂V/∂λ.

    The zeros of G' on the bath's levels cancel the poles of Δ. They are removed as poles, so that
    Σ is smooth there to the last digit.
    """
    constant = float(green.weights @ green.positions) - level
    constant_changes = (
        green.positions @ green.weight_changes + green.weights @ green.position_changes
    )
    constant_changes = constant_changes - level_changes
    inverse = inverse_poles(green)
    kept = np.ones(len(inverse.weights), bool)
    for eps, V, V_change in zip(bath.eps, bath.V, V_changes):
        zero = np.searchsorted(green.positions, eps) - 1
        zero = int(np.clip(zero, 0, len(kept) - 1))
        inverse.weights[zero] -= V**2
        inverse.weight_changes[zero] -= 2 * V * V_change
        noise = cancellation_noise(green, V)
        if inverse.weights[zero] < -noise:
            raise NotConverged("the poles of the bath do not cancel in the self-energy")
        kept[zero] = inverse.weights[zero] > noise
    return SelfEnergy(constant, constant_changes, inverse.take(np.flatnonzero(kept)))

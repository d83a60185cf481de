"""The axes in which the orbitals of a whole d shell are the eg and t2g ones.

Slater's interaction is the same along any axes in space, but not in any mixture of the orbitals.
So the frame of such an atom is a rotation of space, and its interaction keeps the usual form there.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.lattice.harmonics import Names, cubic_rotations, shell_rotation

_TRIALS, _REFINED = 1500, 8  # rotations that are compared, and those that start a fit
_SAME_COST = 1e-6  # relative


def shell_axes(signature: Real, names: Names, noise: float) -> Real:
    """Return the rotation of the shell in which some symmetric matrices mix the fewest orbitals.

    Among equally good ones it is the most nearly cubic, and then the one nearest to the file's.
    """
    from scipy.optimize import least_squares
    from scipy.spatial.transform import Rotation

    upper = np.triu_indices(len(names), 1)

    def in_frames(frames: Real) -> Real:
        return frames.swapaxes(-1, -2)[..., None, :, :] @ signature @ frames[..., None, :, :]

    def mixing(frames: Real) -> Real:
        return in_frames(frames)[(..., *upper)].reshape(*frames.shape[:-2], -1)

    def frame_of(vector: Real) -> Real:
        return shell_rotation(Rotation.from_rotvec(vector).as_matrix(), names)

    found: list[Real] = [np.eye(len(names))]
    if np.abs(mixing(found[0])).max() > noise:
        trials = Rotation.from_quat(np.random.RandomState(0).normal(size=(_TRIALS, 4))).as_rotvec()
        for start in trials[(mixing(frame_of(trials)) ** 2).sum(axis=1).argsort()[:_REFINED]]:
            fit = least_squares(
                lambda v: mixing(frame_of(v)).ravel(), start, method="lm", ftol=1e-14
            )
            found.append(frame_of(fit.x))
    # An eighth of a turn about z exchanges xy with x² − y², and so hides the cube.
    cube, eighth = cubic_rotations(names), frame_of(np.array([0, 0, np.pi / 4]))
    frames = np.concatenate([frame @ turn @ cube for frame in found for turn in (cube[0], eighth)])
    entries = np.abs(mixing(frames)).reshape(len(frames), len(signature), -1)
    count, cost = (entries.max(axis=1) > noise).sum(axis=1), (entries**2).sum(axis=(1, 2))
    best = count == count.min()
    if count.min():
        best &= cost <= cost[best].min() * (1 + _SAME_COST)
    frames = frames[best]
    turned = in_frames(frames)
    cubic = sum(turn.T @ turned @ turn for turn in cube) / len(cube)
    distances = np.linalg.norm((turned - cubic).reshape(len(frames), -1), axis=1)
    frames = frames[distances <= distances.min() + noise]
    return frames[np.einsum("fmm->f", frames).argmax()]


def keeping(actions: Real, signature: Real, noise: float) -> Real:
    """Return the orthogonal matrices under which a stack of matrices stays the same."""
    moved = actions.swapaxes(1, 2)[:, None] @ signature @ actions[:, None]
    return actions[np.abs(moved - signature).max(axis=(1, 2, 3)) <= 2 * noise]

"""Every tolerance and trust radius of Newton's method and of continuation, with its reason.

F and the control are of order one. u is a coordinate of a `Chart`, q is the order parameter, and a
parameter's *size* is the change in it that makes a different solution.
"""

from __future__ import annotations

from typing import NamedTuple


class Precision(NamedTuple):
    """A search ends with a step shorter than `length` in u, or than `reach` in sizes."""

    length: float
    reach: float = 0.0


NORMAL = Precision(2e-8)  # F errs by the square of this, and an observable by less than it
ROUGH = Precision(2e-8, reach=5e-3)  # enough to predict the next point
COARSE = Precision(1e-6)  # enough to tell whether a curve rises or falls
FINE = Precision(5e-10)  # for a control that is itself the result

# The chart

# If a whole size moves the features by less than this, the gradient that way is rounding noise.
NULL_STIFFNESS = 4e-7
# The rounding error of a derivative, per unit of the problem's largest energy.
GRADIENT_NOISE = 4e-16
# The same for F, in the less precise of the two engines.
VALUE_NOISE = 3e-14
# After a move by this many sizes the tangent plane has turned, and a new chart is built.
CHART_RADIUS = 0.15

# Newton's method

# The longest step along any one mode, in sizes. Over a whole size F is far from quadratic.
TRUST_RADIUS = 0.6
# No step is tried that is shorter than this.
LEAST_TRUST_RADIUS = 0.001
# A mode of lower curvature is flat: rounding decides its sign.
FLAT = 3e-8
# A smaller force along a flat mode is ignored. The limit rises if the search is slow to converge.
NEGLIGIBLE_FORCES = (1e-13, 3e-12, 3e-11, 1e-10)
# A mode of higher curvature, such as a free moment's 1/T, is linear over a tiny range only.
RIGID = 300.0
# A descent starts with no curvature in u below this. The true ones lie between it and about 4.
LEAST_CURVATURE = 0.02
# A change in the control that matters as much as a unit of u.
CONTROL_SCALE = 10.0
# The control's step in a finite difference of the gradient.
CONTROL_STEP = 1e-4

# Continuation

# A cubic predicts as well as rough points allow.
NEIGHBOURS = 4
# The longest step in the plane of c and q. A longer one can pass over a whole S-curve.
LONGEST_STEP = 0.7
# Points closer than this would give a chord that is mostly noise.
CLOSEST_POINTS = 0.01
# A point that lands this far beside its prediction, per length of step, may be on another branch.
LARGEST_SWERVE = 0.2
# The next step is sized to land this far beside it.
AIMED_SWERVE = 0.04
# Among saddles a guess that is off by more sizes can lead to another family of solutions.
AIMED_CORRECTION = 0.05
# Two rough points that are closer than this in the control cannot show which way the curve runs.
ROUGH_CONTROL = 2e-3
# What a converged point's control may still be off by.
CONTROL_ERROR = 2e-8
# The distance in q between the points around a fold, and between those around a cusp. Closer
# points would amplify CONTROL_ERROR, and wider ones the higher derivatives.
FOLD_SPACING = 0.02
CUSP_SPACING = 0.06
# A parameter that vanishes linearly is followed down to this, and extrapolated from there.
LAST_WEIGHT = 4e-4

# Responses

# The control's step in a second derivative.
RESPONSE_STEP = 1e-3
# A mode follows DMFT's estimate if its curvature in u is below the first, and the force left on it
# is below the second times the usual one.
FALSE_POLE, WEAK_COUPLING = 0.15, 0.25

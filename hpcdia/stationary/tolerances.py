"""The tolerances of the search from a seed to a point, with their reasons. All is in spreads."""

# Bound pairs and moments in a field respond as 1/T, so they are cooled from a T at which DMFT is
# well damped: WARM, or LUKEWARM for sizes at which so many occupied states would be expensive.
WARM, LUKEWARM = 0.08, 0.02
# DMFT's bath is mostly just a start for the corrector, which moves it by more than this.
DMFT_TOLERANCE = 1e-4
# For each orbital, the corrector moves the double occupancy of one phase by less than this.
SAME_PHASE = 0.025
# A force whose square is below this is not worth another start.
NO_FORCE = 1e-10
# A stationary bath with one level seldom has a larger R for each orbital, unless a better one
# exists.
POOR_RESIDUAL = 0.06
# The corrector raises R by less than this factor, or else only to this floor.
RESIDUAL_GROWTH = 12.0, 3e-4
# Stricter limits for a stationary bath with an undetermined level, which may really be a smaller
# bath.
IDLE_GROWTH = 1.5, 1e-7

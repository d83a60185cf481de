"""Stationary points, and the curves, folds and cusps that they form."""

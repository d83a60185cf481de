"""Branches, folds, cusps and pitchforks of any F(x, c). Nothing here knows of physics."""

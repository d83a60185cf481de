"""Figures of a run's results, as matplotlib Figure objects. pyplot is never used."""

from hpcdia.plots.gallery import figures, save

__all__ = ["figures", "save"]

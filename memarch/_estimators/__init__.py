"""Rare-event estimators. They see only a function from standard normals to margins."""

from ._estimate import METHODS, Method, estimate
from ._margin import MarginFunction
from ._piecewise import fit_surface
from ._quantile import Quantile, quantile
from ._widened import distribution

__all__ = [
    "METHODS",
    "MarginFunction",
    "Method",
    "Quantile",
    "distribution",
    "estimate",
    "fit_surface",
    "quantile",
]

"""Where estimators meet ngspice."""

from ._characterize import characterize
from ._failure import circuit_failure, circuit_quantile
from ._sweep import Sweep, sweep

__all__ = ["Sweep", "characterize", "circuit_failure", "circuit_quantile", "sweep"]

"""Redundancy and ECC: the loss that each scheme leaves, and what it costs."""

from ._compare import Comparison, SchemeResult, compare
from ._loss import failure_probability
from ._parse import parse_scheme
from ._schemes import ECC, BitRepair, Scheme, Spares
from ._search import Recommendation, cheapest_repair, spare_quota

__all__ = [
    "ECC",
    "BitRepair",
    "Comparison",
    "Recommendation",
    "Scheme",
    "SchemeResult",
    "Spares",
    "cheapest_repair",
    "compare",
    "failure_probability",
    "parse_scheme",
    "spare_quota",
]

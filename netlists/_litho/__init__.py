"""Lithography corners as adjusted device sizes (Dobrovolný et al., section 3.1)."""

from ._corners import LithoCorner, read_corners
from ._optics import Optics
from ._printing import PrintedLayout, print_layout
from ._strips import GateShape, equivalent_size

__all__ = [
    "GateShape",
    "LithoCorner",
    "Optics",
    "PrintedLayout",
    "equivalent_size",
    "print_layout",
    "read_corners",
]

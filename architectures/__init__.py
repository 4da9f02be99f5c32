"""Whole memories, each with the benches of its critical path."""

from ._hierarchical import Hierarchical
from ._openram import read_openram
from ._register_file import RegisterFile
from ._sram import Sram

__all__ = ["Hierarchical", "RegisterFile", "Sram", "read_openram"]

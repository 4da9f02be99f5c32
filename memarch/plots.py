"""Each picture of the reports. Every function draws on Matplotlib axes `ax`, or on new ones."""

from ._report._plots._cells import margin_tail
from ._report._plots._counts import bitmap, count_distribution
from ._report._plots._islands import island_graph, shares
from ._report._plots._litho import printed_contours, process_window
from ._report._plots._losses import path_and_memory, repair_front, sweep_curve

__all__ = [
    "bitmap",
    "count_distribution",
    "island_graph",
    "margin_tail",
    "path_and_memory",
    "printed_contours",
    "process_window",
    "repair_front",
    "shares",
    "sweep_curve",
]

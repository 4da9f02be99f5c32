"""One HTML file for a design review."""

from ._write import write_report

__all__ = ["write_report"]

"""Bitcells. Widths are in metres; one left open is a multiple of the technology's minimum."""

import attrs

from . import _checks
from ._block import Block
from ._technology import Technology


@attrs.frozen(kw_only=True)
class Cell6T(Block):
    pull_down: float | None = attrs.field(default=None, validator=_checks.metres)
    pass_gate: float | None = attrs.field(default=None, validator=_checks.metres)
    pull_up: float | None = attrs.field(default=None, validator=_checks.metres)

    @property
    def ports(self) -> tuple[str, ...]:
        return ("bl", "blb", "wl", "q", "qb", "vdd")

    def lines(self, technology: Technology) -> list[str]:
        down, access, up = self._widths(technology)
        return [
            line
            for side, node, other, bitline in (("1", "q", "qb", "bl"), ("2", "qb", "q", "blb"))
            for line in (
                technology.nfet(f"pd{side}", node, other, "0", down),
                technology.pfet(f"pu{side}", node, other, "vdd", up),
                technology.nfet(f"pg{side}", bitline, "wl", node, access),
            )
        ]

    def area(self, technology: Technology) -> float:
        down, access, up = self._widths(technology)
        return (2 * max(down, access) + 2 * up + 9 * technology.length) * height(technology)

    def _widths(self, technology: Technology) -> tuple[float, float, float]:
        least = technology.min_width
        return self.pull_down or 2.2 * least, self.pass_gate or 1.4 * least, self.pull_up or least


@attrs.frozen(kw_only=True)
class Cell8T(Cell6T):
    """A 6T cell that is only written through its pass gates. A stored 0 pulls `rbl` down."""

    read_stack: float | None = attrs.field(default=None, validator=_checks.metres)

    @property
    def ports(self) -> tuple[str, ...]:
        return (*super().ports, "rwl", "rbl")

    def lines(self, technology: Technology) -> list[str]:
        width = self.read_stack or 2 * technology.min_width
        return [
            *super().lines(technology),
            technology.nfet("rg", "rbl", "rwl", "stack", width),
            technology.nfet("rd", "stack", "qb", "0", width),
        ]

    def area(self, technology: Technology) -> float:
        port = (self.read_stack or 2 * technology.min_width) + 3 * technology.length
        return super().area(technology) + port * height(technology)


def height(technology: Technology) -> float:
    """Of a thin cell, along the bitline: two gate pitches."""
    return 7.6 * technology.length

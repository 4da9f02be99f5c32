"""What every island of the library offers."""

import abc
import re
from collections.abc import Sequence
from typing import Self

import attrs

from netlists import parse_value

from ._technology import Technology

_PITCHES_A_LENGTH = 6


@attrs.frozen(kw_only=True)
class Loads:
    """What the array asks of a block: the `capacitance` that it drives, that of one `bitline`,
    and the `delay` from the clock to the sense amplifiers' strobe."""

    capacitance: float = 0.0
    bitline: float = 0.0
    delay: float = 0.0


class Block(abc.ABC):
    """A subcircuit with its sizes. Subclass it as a frozen attrs class."""

    @property
    @abc.abstractmethod
    def ports(self) -> Sequence[str]:
        """Ground is the node 0, and no port."""

    @abc.abstractmethod
    def lines(self, technology: Technology) -> Sequence[str]:
        """The body of the subcircuit."""

    def fitted(self, technology: Technology, loads: Loads) -> Self:
        """A copy in which sizes that were left open suit these loads."""
        return self

    def area(self, technology: Technology) -> float:
        """In m². By default, each gate takes its width by six lengths."""
        total = 0.0
        for line in self.lines(technology):
            if width := re.search(r"\sw\s*=\s*([\d.]\S*)", line, re.IGNORECASE):
                copies = re.search(r"\sm=(\d+)", line)
                total += parse_value(width[1]) * (int(copies[1]) if copies else 1)
        return total * technology.size_unit * _PITCHES_A_LENGTH * technology.length

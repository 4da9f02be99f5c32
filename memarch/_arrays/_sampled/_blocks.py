"""A memory as copies of one independent block."""

import attrs
import numpy as np
from scipy import special

from ..._types import Floats
from .._layout import Layout, with_merged_normals
from .._terms import Term
from ._rule import Rule


@attrs.frozen(eq=False)
class Blocks:
    """`count` copies of `block` that share only the `top` terms. `spare` of them may be lost."""

    block: Layout
    top: tuple[Term, ...]
    count: int
    spare: int = 0

    @classmethod
    def of(cls, layout: Layout, rule: Rule, *, among: tuple[int, ...] | None = None) -> "Blocks":
        layout = with_merged_normals(layout)
        top = tuple(term for term in layout.terms if not layout.axes_of(term))
        outer = [
            axis
            for axis in layout.axes
            if rule.independent_on(axis)
            and (among is None or axis in among)
            and not layout.field
            and all(axis in term.axes for term in layout.terms if term not in top)
        ]
        block = layout.with_counts(dict.fromkeys(outer, 1))
        return cls(block, top if outer else (), layout.size(outer))

    @property
    def below(self) -> Layout:
        """The block without the top terms."""
        return attrs.evolve(
            self.block, terms=tuple(t for t in self.block.terms if t not in self.top)
        )

    def loss(self, block_loss: Floats | float) -> Floats:
        chance = np.minimum(block_loss, 1.0)
        return np.asarray(special.betainc(self.spare + 1, self.count - self.spare, chance))

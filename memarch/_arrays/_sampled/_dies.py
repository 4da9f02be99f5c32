"""Draw the periphery of some dies, and then only their failing paths."""

from collections.abc import Sequence

import attrs
import numpy as np

from netlists import InputError

from ..._types import Floats, Ints
from .._layout import Layout
from .._position import Field
from .._terms import Term
from ._leaf import Leaf

MAX_PERIPHERY = 4_000_000
_MAX_CANDIDATES = 3_000_000


@attrs.frozen(eq=False)
class Fails:
    """Failing paths. In a die with too many, each one listed stands for 1/`kept` of them."""

    dies: Ints
    indices: Ints
    """(axes, fails)."""
    excess: Floats
    """(K, fails): by how much each sum passes its limit."""
    kept: Floats
    """For each die."""
    work: float

    def where(self, wanted: np.ndarray) -> "Fails":
        return attrs.evolve(
            self, dies=self.dies[wanted], indices=self.indices[:, wanted], excess=self.excess[:, wanted]
        )


def flat(layout: Layout, indices: Ints, axes: Sequence[int], start: Ints | int = 0) -> Ints:
    """One number for each combination of `start` and of indices on these axes."""
    number = start + np.zeros(indices.shape[1:], dtype=np.int64)
    for axis in axes:
        if layout.counts[axis] > 1:
            number = number * layout.counts[axis] + indices[axis]
    return number


def periphery_size(layout: Layout) -> int:
    """How many numbers one die's periphery takes."""
    parts: list[Term | Field] = [*layout.periphery, *([layout.field] if layout.field else [])]
    size = sum(layout.size(part.axes) for part in parts)
    if size > MAX_PERIPHERY:
        largest = max(parts, key=lambda part: layout.size(part.axes))
        raise InputError(
            f"This graph has no fast route, and a sampled die would hold {size:,} shared "
            f"instances, most of them of {list(layout.graph)[largest.axes[-1]]!r}; the limit is "
            f"{MAX_PERIPHERY:,}. Describe one independent block, or use loop_flattening for bounds."
        )
    return size * len(layout.limits)


class Dies:
    """`limits` is (K, dies). Each array of `values` is (K, dies, instances)."""

    def __init__(self, layout: Layout, limits: Floats, rng: np.random.Generator) -> None:
        self.layout, self.limits, self._rng = layout, limits, rng
        sums, self.count = limits.shape
        self._work = float(periphery_size(layout) * self.count)
        self.values: dict[Term | Field, Floats] = {}
        for term in layout.periphery:
            z = rng.standard_normal((len(term.owners), self.count * layout.size(term.axes)))
            self.values[term] = term.values(z).reshape(sums, self.count, -1)
        if layout.field:
            self.values[layout.field] = layout.field.draw(self.count, rng)

    def fails(self, leaf: Leaf, *, most: int) -> Fails:
        """Branch and bound. A block is sampled at the chance of its worst possible path, and
        each pick is then thinned to its own chance; a block with many picks is split first."""
        layout, rng = self.layout, self._rng
        dies, nodes, chances, depths, order = self._blocks(leaf, most)
        sizes = np.array([layout.size(order[depth:]) for depth in range(len(order) + 1)])[depths]
        certain = chances >= 1
        rates = sizes * np.where(certain, 1, -np.log1p(-np.where(certain, 0, chances)))
        totals = np.bincount(dies, rates, self.count)
        kept = np.minimum(1.0, _ceiling(totals, most) / np.maximum(totals, 1e-300))
        thinned = kept[dies] < 1
        whole = certain & ~thinned
        rates = np.where(thinned, -sizes * np.log1p(-chances * kept[dies] * thinned), rates)
        picks = np.where(whole, sizes, rng.poisson(np.where(whole, 0, rates)))
        block = np.repeat(np.arange(len(dies)), picks)
        serial = np.arange(len(block)) - (np.cumsum(picks) - picks)[block]
        number = nodes[block] * sizes[block]
        number += np.where(whole[block], serial, rng.integers(sizes[block]))
        indices = self._unravelled(number, order)
        gaps = self._gaps(dies[block], indices, self.values, len(order), order)
        chosen = np.flatnonzero(rng.random(len(block)) * chances[block] < leaf.chance(gaps))
        # A path that was picked twice gets its first pick's verdict alone.
        keys = dies[block] * layout.paths + number
        chosen = np.intersect1d(chosen, np.unique(keys, return_index=True)[1], assume_unique=True)
        failed, excess = leaf.draw(gaps[:, chosen], rng)
        chosen = chosen[failed]
        work = self._work + (12 + 4 * len(gaps)) * len(block)
        return Fails(dies[block][chosen], indices[:, chosen], excess[:, failed], kept, work)

    def _blocks(self, leaf: Leaf, most: int) -> tuple[Ints, Ints, Floats, Ints, list[int]]:
        layout = self.layout
        shared = self._widest_first()
        order = [*shared, *(axis for axis in layout.axes if axis not in shared)]
        dies, nodes = np.arange(self.count), np.zeros(self.count, dtype=np.int64)
        found = []
        for depth in range(len(shared) + 1):
            indices = self._unravelled(nodes, order[:depth])
            highest = {part: self._highest(part, order[:depth]) for part in self.values}
            chances = leaf.chance(self._gaps(dies, indices, highest, depth, order))
            self._work += 4 * len(self.limits) * len(dies)
            width = layout.counts[order[depth]] if depth < len(shared) else 0
            split = (chances * layout.size(order[depth:]) > width / 2) & bool(width)
            growth = np.bincount(dies, split, self.count) * width
            split &= (growth <= max(_ceiling(growth, 4 * most), width))[dies]
            found.append((dies[~split], nodes[~split], chances[~split], 0 * dies[~split] + depth))
            dies = np.repeat(dies[split], width)
            nodes = (nodes[split, None] * width + np.arange(width)).ravel()
        all_dies, all_nodes, all_chances, depths = map(np.concatenate, zip(*found, strict=True))
        return all_dies, all_nodes, all_chances, depths, order

    def _widest_first(self) -> list[int]:
        """The periphery's axes. Those that loosen the bound most for their length come first."""
        spreads = {part: values[:, :8].std(axis=2).mean(axis=1) for part, values in self.values.items()}
        scale = np.sqrt(sum(spread**2 for spread in spreads.values()) + 1e-300)
        loosening: dict[int, float] = {}
        for part, spread in spreads.items():
            for axis in self.layout.axes_of(part):
                loosening[axis] = loosening.get(axis, 0.0) + float((spread / scale).sum())
        counts = self.layout.counts
        return sorted(loosening, key=lambda axis: np.log(counts[axis]) - 3 * loosening[axis])

    def _highest(self, part: Term | Field, fixed: Sequence[int]) -> Floats:
        axes, values = self.layout.axes_of(part), self.values[part]
        free = tuple(2 + place for place, axis in enumerate(axes) if axis not in fixed)
        if not free:
            return values
        shaped = values.reshape(*values.shape[:2], *(self.layout.counts[axis] for axis in axes))
        return np.asarray(shaped.max(axis=free).reshape(*values.shape[:2], -1))

    def _gaps(
        self,
        dies: Ints,
        indices: Ints,
        values: dict[Term | Field, Floats],
        depth: int,
        order: Sequence[int],
    ) -> Floats:
        gaps = self.limits.take(dies, axis=1)
        for part, each in values.items():
            where = flat(self.layout, indices, [a for a in part.axes if a in order[:depth]], dies)
            gaps -= each.reshape(len(each), -1).take(where, axis=1)
        return gaps

    def _unravelled(self, numbers: Ints, order: Sequence[int]) -> Ints:
        indices = np.zeros((len(self.layout.counts), len(numbers)), dtype=np.int64)
        for axis in reversed(order):
            numbers, indices[axis] = np.divmod(numbers, self.layout.counts[axis])
        return indices


def _ceiling(amounts: Floats, most: float) -> float:
    """The most that one die may take, so that all together fit in memory."""
    while np.minimum(amounts, most).sum() > _MAX_CANDIDATES:
        most /= 2
    return most

"""The loss of a whole memory, with or without repair."""

import attrs
import numpy as np

from .._arrays._blame import Blame, shares_of
from .._arrays._failure import WORK, as_estimate, unrepaired_loss
from .._arrays._layout import Layout, layout_of
from .._arrays._position import Position, with_position
from .._arrays._sampled._loss import Blocks, Budget, sampled_loss
from .._lowering import path_model
from .._memory import Memory
from .._model import PathModel
from .._options import fraction, generator, whole_number
from .._result import Estimate
from .._spec import Specs
from .._types import Seed
from ._judge import Judge
from ._plan import Plan
from ._schemes import Scheme

_NEGLIGIBLE = 1e-16


def failure_probability(
    memory: Memory,
    spec: Specs | None = None,
    *,
    repair: Scheme | None = None,
    position: Position | None = None,
    rtol: float | None = None,
    budget: int | None = None,
    rng: Seed = None,
) -> Estimate:
    """The probability that a memory is lost: that a path fails which `repair` cannot mend.

    `rtol` covers this step's own sampling, and defaults to 0.5%, or 2% with repair. `budget`
    limits the sampled dies; by default the work is limited to some tens of seconds.
    """
    model = path_model(memory, spec)
    rtol = fraction((0.005 if repair is None else 0.02) if rtol is None else rtol, "rtol")
    allowed = Budget(WORK, None if budget is None else whole_number(budget, "budget"))
    return loss_with(model, Plan(model.graph, repair), rtol, allowed, generator(rng), position)[0]


def loss_with(
    model: PathModel,
    plan: Plan,
    rtol: float,
    budget: Budget,
    rng: np.random.Generator,
    position: Position | None = None,
) -> tuple[Estimate, Blame]:
    """The blame is empty where no repair applies."""
    whole = layout_of(model, model.limits)
    if not (plan.pools or plan.words or plan.custom) and tuple(plan.counts) == whole.counts:
        loss = unrepaired_loss(model, rtol, budget, rng, position=position)
        return model.qualify(as_estimate(loss, rtol)), Blame({})
    chances = [float(whole.path_law(k).sf(limit)) for k, limit in enumerate(whole.limits)]
    floor = 0.0 if position else min(_NEGLIGIBLE / whole.paths, max(chances, default=0.0))
    sums = [k for k, chance in enumerate(chances) if chance >= floor]
    layout = attrs.evolve(layout_of(model, model.limits, sums, defects=True), counts=tuple(plan.counts))
    defects = sum(chance for _, chance in model.graph.nodes(data="defects"))
    ceiling = 1.0 if position else min(1.0, layout.paths * (sum(chances) + defects))
    if not ceiling:
        return model.qualify(as_estimate(unrepaired_loss(model, rtol, budget, rng), rtol)), Blame({})
    loss = sampled_loss(*_blocks(plan, with_position(layout, model, position)), rtol, budget, rng)
    order = max(1.0, float(loss.blame.sum())) if loss.blame is not None else 1.0
    found = model.qualify(as_estimate(loss, rtol, ceiling=ceiling), order=order)
    return found, shares_of(model.graph, loss.blame)


def _blocks(plan: Plan, layout: Layout) -> tuple[Blocks, Judge]:
    """Spares of the independent blocks themselves are a binomial, and need no search."""
    for pool in plan.pools:
        judge = Judge(plan, [other for other in plan.pools if other is not pool], layout)
        blocks = Blocks.of(layout, judge, among=pool.axes)
        if not pool.narrow and layout.size(pool.scope) == 1 and blocks.count == layout.size(pool.axes) > pool.size:
            return attrs.evolve(blocks, spare=pool.size), judge
    judge = Judge(plan, plan.pools, layout)
    return Blocks.of(layout, judge), judge

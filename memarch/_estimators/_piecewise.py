"""Importance sampling on a piecewise linear surface (Wang et al., DAC 2009)."""

import math

import attrs
import numpy as np
from scipy import special

from netlists import InputError

from .._intervals import from_moments
from .._options import generator
from .._result import Estimate
from .._types import Floats, Seed
from ._margin import Margin, MarginFunction, OutOfBudgetError, fails
from ._monte_carlo import monte_carlo
from ._surface import Piece, Surface, partition, unbounded
from ._tally import Tally, region_at

HALF_WIDTH = 7.0
TOLERANCES = (0.1, 0.02)
_CHUNK = 2000
_CHECK_RUNS = 200


def fit_surface(
    margin: MarginFunction, dim: int, *, budget: int = 800, rng: Seed = None
) -> Surface:
    """A piecewise linear model of the margin over ±7σ, closest where the margin is near 0.

    A `budget` of 4·dim + 2 runs, the least, gives one linear model.
    """
    counted = Margin(margin, dim, budget)
    try:
        return _fitted(counted, generator(rng), counted.budget)
    except OutOfBudgetError:
        raise InputError(
            f"A surface in {dim} variables needs {4 * dim + 2} runs or more."
        ) from None


def piecewise(margin: Margin, rtol: float, rng: np.random.Generator) -> Estimate:
    """Sample the surface, then measure its error with real runs at the same kind of points."""
    surface = _fitted(margin, rng, min(margin.left - _CHECK_RUNS, 135 * margin.dim))
    parts = [part for piece in surface._pieces if (part := _Critical.of(piece))]
    if not parts:
        return monte_carlo(margin, rtol, rng)
    nearest = min(np.linalg.norm(part.nearest) for part in parts)
    parts = [part for part in parts if np.linalg.norm(part.nearest) < nearest + 2]
    for part in parts:
        part.sample(rng)
    for _ in range(200):
        mean, variance = sum(p.mean for p in parts), sum(p.variance for p in parts)
        if math.sqrt(variance) <= rtol / 3 * mean:
            break
        max(parts, key=lambda p: p.variance * _CHUNK / (p.tally.count + _CHUNK)).sample(rng)
    parts = [part for part in parts if part.mean > 1e-3 * mean]
    if not parts:
        return monte_carlo(margin, rtol, rng)
    misfit = _model_error(margin, surface, parts, rng)
    found = from_moments(mean, math.hypot(math.sqrt(variance), mean * misfit), rtol)
    note = (
        f"The surface has {surface.partitions} pieces. Its own error, {misfit:.0%} of the "
        "probability by real runs near its contour, is part of the interval."
    )
    return found._with(
        status="unreliable" if misfit > 1 else found.status,
        regions=tuple(region_at(p.nearest, p.nearest, p.mean / mean) for p in parts),
        notes=(note,),
    )


def _fitted(margin: Margin, rng: np.random.Generator, runs: int) -> Surface:
    return partition(margin, rng, half_width=HALF_WIDTH, tolerances=TOLERANCES, runs=runs)


@attrs.define(eq=False)
class _Critical:
    """A piece that holds fails, sampled from the Gaussian of their inscribed ellipsoid.

    In the tail that ellipsoid lies far from where the probability is, so half of the draws
    come from a unit normal at the piece's most probable fail.
    """

    piece: Piece
    centre: Floats
    axes: Floats
    nearest: Floats
    tally: Tally

    @classmethod
    def of(cls, piece: Piece) -> "_Critical | None":
        if piece.polytope.lowest(piece.slope) + piece.constant >= 0:
            return None
        failing = piece.polytope.cut(piece.slope, -piece.constant)
        if (shape := failing.ellipsoid()) is None:
            return None
        return cls(piece, *shape, failing.nearest(), Tally(len(piece.slope)))

    @property
    def mean(self) -> float:
        return float(self.tally.weights.sum() / self.tally.count)

    @property
    def variance(self) -> float:
        return (self.mean * self.tally.relative_error) ** 2 if self.mean else 0.0

    def sample(self, rng: np.random.Generator) -> None:
        z = rng.standard_normal((2, _CHUNK // 2, len(self.centre)))
        x = np.vstack([self.centre + z[0] @ self.axes.T, self.nearest + z[1]])
        inner = np.linalg.solve(self.axes, (x - self.centre).T).T
        log_density = np.logaddexp(
            -(inner**2).sum(axis=1) / 2 - np.log(np.diag(self.axes)).sum(),
            -((x - self.nearest) ** 2).sum(axis=1) / 2,
        ) - math.log(2)
        inside = unbounded(self.piece.polytope).holds(x)
        values = np.where(inside, x @ self.piece.slope + self.piece.constant, 1.0)
        self.tally.add(x, -(x**2).sum(axis=1) / 2 - log_density, values, np.zeros(len(x), bool))


def _model_error(
    margin: Margin, surface: Surface, parts: list[_Critical], rng: np.random.Generator
) -> float:
    """The logarithm of the ratio of real to modelled failure, with its own error added."""
    centres = np.array([part.nearest for part in parts])
    shares = np.array([part.mean for part in parts]) / sum(part.mean for part in parts)
    count = min(margin.left, _CHECK_RUNS)
    x = rng.choice(centres, count, p=shares) + rng.standard_normal((count, margin.dim))
    exponents = x @ centres.T - (centres**2).sum(axis=1) / 2
    weights = np.exp(-special.logsumexp(exponents, b=shares, axis=1))
    real, modelled = weights * fails(margin(x)), weights * fails(surface(x))
    if not real.any() or not modelled.any():
        return 10.0
    scatter = np.linalg.norm(real / real.sum() - modelled / modelled.sum())
    return math.hypot(math.log(real.sum() / modelled.sum()), scatter, 1 / count)

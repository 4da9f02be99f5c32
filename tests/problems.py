"""Margins with known probabilities: the usual eight, and shapes made up to break a method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

Q = stats.norm.sf
Z = np.linspace(-12, 12, 9601)
W = stats.norm.pdf(Z) / stats.norm.pdf(Z).sum()


class Problem(NamedTuple):
    dim: int
    margin: Callable
    probability: float


def turned(dim, margin, probability):
    rotation = stats.ortho_group.rvs(dim, random_state=100 + dim)
    return Problem(dim, lambda x: margin(x @ rotation), float(probability))


def plane(dim, beta):
    return turned(dim, lambda u: beta - u[:, 0], Q(beta))


def star(dim, count, beta):
    """Planes at equal angles in two of the variables."""
    angles = 2 * np.pi * np.arange(count) / count
    normals = np.array([np.cos(angles), np.sin(angles)])
    sector = (np.arange(2000) + 0.5) / 2000 * np.pi / count
    exact = np.exp(-((beta / np.cos(sector)) ** 2) / 2).mean()
    return turned(dim, lambda u: beta - (u[:, :2] @ normals).max(axis=1), exact)


def series(dim, betas):
    betas = np.array(betas)
    exact = -np.expm1(np.log1p(-Q(betas)).sum())
    return turned(dim, lambda u: (betas - u[:, : len(betas)]).min(axis=1), exact)


def parabola(dim, beta, bend):
    return turned(dim, lambda u: beta - u[:, 0] + bend * u[:, 1] ** 2, Q(beta + bend * Z**2) @ W)


def shell(dim, axes, radius):
    def margin(u):
        return radius - np.linalg.norm(u[:, :axes], axis=1)

    return turned(dim, margin, stats.chi(axes).sf(radius))


def disc(dim, centre, radius):
    def margin(u):
        return np.hypot(u[:, 0] - centre, u[:, 1]) - radius

    return turned(dim, margin, stats.ncx2(2, centre**2).cdf(radius**2))


def pass_fail(problem):
    return problem._replace(margin=lambda x: np.where(problem.margin(x) < 0, -1.0, 1.0))


def _hard(dim):
    def corner(u):
        return np.maximum(3.5 - u[:, 0], 3 - u[:, 1])

    def decoy(u):
        return np.minimum(0.3 * (7 - u[:, 0]), 4 * (4.6 + u[:, 1]))

    def band(u):
        return np.abs(np.hypot(u[:, 0], u[:, 1]) - 5) - 0.15

    def strip(u):
        return np.maximum(4 - u[:, 0], 20 * (np.abs(u[:, 1] - 0.5) - 0.1))

    def product(u):
        return 12 - u[:, 0] * u[:, 1]

    def slab(u):
        return np.where(np.abs(u[:, 1] - 4) < 0.3, np.nan, 5 - u[:, 0])

    return {
        "hidden-slab": turned(dim, slab, Q(3.7) - Q(4.3) + Q(5)),
        "three": star(dim, 3, 5),
        "eight": star(dim, 8, 5),
        "ring": shell(dim, 2, 5.5),
        "band": turned(dim, band, np.exp(-(4.85**2) / 2) - np.exp(-(5.15**2) / 2)),
        "saddle": parabola(dim, 6, -0.25),
        "product": turned(dim, product, 2 * Q(12 / Z[Z > 0]) @ W[Z > 0]),
        "spike": parabola(dim, 4, 8),
        "strip": turned(dim, strip, Q(4) * (Q(0.4) - Q(0.6))),
        "disc": disc(dim, 4.5, 0.4),
        "corner": turned(dim, corner, Q(3.5) * Q(3)),
        "blind-corner": pass_fail(turned(dim, corner, Q(3.5) * Q(3))),
        "blind-three": pass_fail(star(dim, 3, 4.5)),
        "decoy": turned(dim, decoy, Q(7) + Q(4.6)),
    }


HARD = {f"{name}-{dim}": problem for dim in (2, 20) for name, problem in _hard(dim).items()} | {
    "series-20": series(20, [5, 5, 5.1, 5.1, 5.2, 5.2, 5.3, 5.3]),
    "tube-20": shell(20, 5, 6.2),
    "sphere-20": shell(20, 20, 8),
}

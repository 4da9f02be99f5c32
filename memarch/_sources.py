"""Independent random terms. Each adds a vector to the K sums of a path.

Every source is a function of `rank` standard normals, so that any of them can be tilted.
"""

from typing import Any, TypeAlias

import attrs
import numpy as np
from scipy import special

from ._types import Floats


@attrs.frozen(eq=False)
class Gaussian:
    """`factor @ z`: zero mean and covariance `factor @ factor.T`. The factor is (K, rank)."""

    factor: Floats

    @classmethod
    def compressed(cls, factor: Floats) -> "Gaussian":
        """The same law from the fewest normals, largest effect first, whatever each row's scale."""
        scale = np.linalg.norm(factor, axis=1, keepdims=True)
        left, size, _ = np.linalg.svd(factor / np.where(scale, scale, 1), full_matrices=False)
        left = left * np.where(left[np.abs(left).argmax(0), range(len(size))] < 0, -1, 1)
        return cls(scale * (left * size)[:, size > 1e-9])

    @property
    def rank(self) -> int:
        return int(self.factor.shape[1])

    def from_normals(self, z: Floats) -> Floats:
        """(..., rank) standard normals to (..., K) terms."""
        return z @ self.factor.T


@attrs.frozen(eq=False)
class Scalar:
    """One draw of `law` times `weights` (K,). The law has SciPy's classic methods."""

    law: Any
    weights: Floats
    rank = 1

    def from_normals(self, z: Floats) -> Floats:
        tail = special.ndtr(-np.abs(z))
        draws = np.empty_like(tail)
        draws[z > 0] = self.law.isf(tail[z > 0])
        draws[z <= 0] = self.law.ppf(tail[z <= 0])
        return draws * self.weights


@attrs.frozen(eq=False)
class Empirical:
    """One of the rows of `values` (n, K), drawn with `probabilities` (n,).

    Rows rise in the first sum that they touch.
    """

    values: Floats
    probabilities: Floats
    rank = 1

    @classmethod
    def ordered(cls, values: Floats, probabilities: Floats) -> "Empirical":
        values, probabilities = values[probabilities > 0], probabilities[probabilities > 0]
        order = np.lexsort(values.T[::-1])
        return cls(values[order], probabilities[order])

    def from_normals(self, z: Floats) -> Floats:
        # Each tail is summed from its own end, so that tiny weights survive.
        tail, last = special.ndtr(-np.abs(z[..., 0])), len(self.values) - 1
        lower = np.searchsorted(np.cumsum(self.probabilities), tail)
        upper = last - np.searchsorted(np.cumsum(self.probabilities[::-1]), tail)
        return np.asarray(self.values[np.clip(np.where(z[..., 0] > 0, upper, lower), 0, last)])


Source: TypeAlias = Gaussian | Scalar | Empirical


@attrs.frozen
class ClassicLaw:
    """A distribution such as `scipy.stats.Normal()` under SciPy's classic method names."""

    law: Any

    def __getattr__(self, name: str) -> Any:
        if name == "law":
            raise AttributeError(name)
        return getattr(self.law, _NEW_NAMES.get(name, name))

    def rvs(self, size: Any = (), random_state: Any = None) -> Any:
        return self.law.sample(size, rng=random_state)


_NEW_NAMES = {
    "sf": "ccdf",
    "logsf": "logccdf",
    "ppf": "icdf",
    "isf": "iccdf",
    "var": "variance",
    "std": "standard_deviation",
}

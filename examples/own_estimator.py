"""An estimator of your own, plugged in and checked. Run: python -m examples.own_estimator"""

from collections.abc import Callable

import numpy as np

import memarch as ma
from memarch.testing import check_estimator, margins


def twice_as_wide(
    margin: Callable[[np.ndarray], np.ndarray],
    dim: int,
    *,
    rtol: float,
    budget: int,
    rng: np.random.Generator,
) -> ma.Estimate:
    x = 2 * rng.standard_normal((budget, dim))
    terms = ~(np.asarray(margin(x)) >= 0) * 2.0**dim * np.exp(-3 / 8 * (x**2).sum(axis=1))
    mean, error = terms.mean(), terms.std() / budget**0.5
    return ma.Estimate(
        probability=mean,
        error=error,
        interval=(mean - 1.96 * error, mean + 1.96 * error),
        status="converged" if 0 < error <= rtol * mean else "unconverged",
    )


def main() -> None:
    print(ma.estimate(lambda x: 4 - x[:, 0], 2, method=twice_as_wide, rng=0))
    check_estimator(twice_as_wide, problems=margins(sigma=(2.5, 3.5), dim=(2, 3)))
    print("It has every property.")


if __name__ == "__main__":
    main()

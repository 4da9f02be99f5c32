"""Qazi's convergence of loop flattening, and Francis's Figs. 7, 8 and 10. Writes grouped_fails.png.

Run: python -m examples.grouped_fails
"""

import attrs
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import memarch as ma


@attrs.frozen
class Groups(ma.Memory):
    """A path's value has unit variance, of which the sense amplifier has `shared` squared."""

    groups: int
    cells: int
    shared: float

    def build(self) -> ma.Island:
        own = stats.norm(0, (1 - self.shared**2) ** 0.5)
        sense = ma.Island("sense", count=self.groups, sensitivity={"v": stats.norm(0, self.shared)})
        return ma.Island("cell", count=self.cells, per=sense, sensitivity={"v": own})


def main() -> None:
    flattening, dispersion, spread, allowed = plt.subplots(
        2, 2, figsize=(10, 8), layout="constrained"
    )[1].flat
    limits = np.arange(3, 10.1, 0.5)
    found = [
        ma.loop_flattening(Groups(1, 256, 0.5**0.5), ma.Spec("v", max=t / 2**0.5)) for t in limits
    ]
    flattening.semilogy(limits, [b.upper for b in found], label="loop flattening")
    flattening.semilogy(limits, [b.loss.probability for b in found], "o", label="exact")
    flattening.semilogy(limits, [b.lower for b in found], "--", label="pairwise bound")
    flattening.set(title="Qazi: R = 256", xlabel="limit", ylabel="loss")

    shares = np.array([0.05, 0.3, 0.5, 0.7, 0.9])
    for cells in (10, 100, 1000, 10_000):
        counts = [
            ma.fail_counts(Groups(10**6 // cells, cells, b), "v <= 4", budget=500) for b in shares
        ]
        dispersion.semilogy(
            np.sqrt(1 - shares**2), [c.dispersion for c in counts], "o-", label=f"M = {cells}"
        )
        wide = ma.fail_counts(Groups(10**6 // cells, cells, 0.4), "v <= 3")
        spread.plot(fails := np.arange(800, 2200), wide.cdf(fails), label=f"M = {cells}")
    spread.plot(fails, wide.independent.cdf(fails), "k:", label="independent")
    dispersion.set(
        title="Francis, Fig. 7: 4σ fails", xlabel="cell coefficient a", ylabel="variance / mean"
    )
    spread.set(title="Francis, Fig. 8: 3σ fails", xlabel="fails", ylabel="cdf")

    counts, fails = ma.fail_counts(Groups(800, 128, 0.6), "v <= 3.2"), np.arange(30, 140)
    allowed.plot(fails, counts.cdf(fails), label="exact")
    allowed.plot(
        fails, ma.fit_counts(counts).distribution.cdf(fails), "--", label="negative binomial"
    )
    allowed.plot(fails, counts.independent.cdf(fails), "k:", label="independent")
    allowed.set(title="Francis, Fig. 10", xlabel="fails allowed", ylabel="yield")
    for ax in (flattening, dispersion, spread, allowed):
        ax.legend()
    plt.savefig("grouped_fails.png")
    print(f"At the last limit, loop flattening is {found[-1].looseness:.3f} times the loss.")


if __name__ == "__main__":
    main()

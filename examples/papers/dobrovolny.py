"""Dobrovolný et al.: island sensitivities of a 256 Kb memory. Writes dobrovolny.png."""

import matplotlib.pyplot as plt
import numpy as np

import memarch as ma
from architectures import Sram
from islands import Technology

from . import print_table


def main() -> None:
    memory = Sram(banks=4, strobe=100e-12, technology=Technology(die_threshold=0.01))
    fitted = ma.characterize(
        memory, specs=["t_access <= 170p", "read_margin >= 55m"], rtol=0.1, rng=0
    )
    rows = [
        (
            name,
            *(
                f"{scale * island.sensitivity[m].std():.2f}"
                for m, scale in (("t_access", 1e12), ("read_margin", 1e3))
            ),
        )
        for name, island in fitted.islands.items()
        if "t_access" in island.sensitivity
    ]
    print_table(["island", "σ of access time (ps)", "σ of read margin (mV)"], rows)
    ax, rows = plt.subplots(layout="constrained")[1], []
    for variation in ("global", "local"):
        wanted = {"t_access": "max", "read_margin": "min"}
        drawn = ma.sample_memories(fitted, wanted, dies=300, variation=variation, rng=0)
        for part, values in (("path", drawn.path), ("memory", drawn.memory)):
            works = np.isfinite(values["t_access"])
            time, margin = 1e12 * values["t_access"][works], 1e3 * values["read_margin"][works]
            ax.plot(time, margin, ".", label=f"{part}, {variation}")
            rows.append(
                (
                    f"{part}, {variation}",
                    f"{time.mean():.1f}",
                    f"{margin.mean():.1f}",
                    f"{np.corrcoef(time, margin)[0, 1]:+.2f}",
                )
            )
    print_table(["cloud", "mean access time (ps)", "mean read margin (mV)", "correlation"], rows)
    ax.set(xlabel="access time (ps)", ylabel="read margin (mV)")
    ax.legend()
    plt.savefig("dobrovolny.png")


if __name__ == "__main__":
    main()

"""Francis et al.: the dispersion of read fails at their corners, in 131,072 cells."""

import memarch as ma
from architectures import Sram
from islands import LatchSense

from . import print_table

CORNERS = {
    "1: 0.7 V": {"vdd": 0.7, "strobe": 38e-12},
    "2: logic at 0.8 V": {"vdd": 0.8, "strobe": 38e-12},
    "4: early sense enable": {"vdd": 0.8, "strobe": 32e-12},
    "5: early column enable too": {"vdd": 0.8, "strobe": 32e-12, "column_delay": 0.0},
}


def main() -> None:
    rows = []
    for name, corner in CORNERS.items():
        options = {"column_delay": 20e-12, "sense": LatchSense(isolated=False, size=6), **corner}
        memory = Sram(banks=32, rows=128, ios=32, mux=1, vcs=0.7, **options)
        fitted = ma.characterize(
            memory, specs=ma.Spec("t_access", max=float("inf")), rtol=0.1, rng=0
        )
        counts, groups = ma.fail_counts(fitted), ma.fail_counts(fitted, of="sense")
        more = counts.ppf(0.99865) / counts.independent.ppf(0.99865)
        fewer = groups.ppf(0.99865) / groups.independent.ppf(0.99865)
        rows.append(
            (name, f"{counts.mean:.3g}", f"{counts.dispersion:.3g}", f"{more:.2g}", f"{fewer:.2g}")
        )
    header = [
        "corner",
        "mean fails",
        "variance / mean",
        "bit repairs at 3σ, times independent",
        "spare groups, times independent",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()

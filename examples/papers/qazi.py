"""Qazi et al.: one column's read failure against the strobe time, and what it costs to find."""

import memarch as ma
from architectures import Sram

from . import print_table


def main() -> None:
    rows = []
    for strobe in (55e-12, 65e-12, 80e-12, 90e-12):
        column = Sram(banks=1, rows=256, ios=1, mux=1, strobe=strobe, access_time=250e-12)
        read = column.benches()[0]
        auto, spherical = (
            ma.circuit_failure(read.deck, read.specs, method=method, rng=0)
            for method in ("auto", "spherical")
        )
        fitted = ma.characterize(column, benches=column.benches()[:4:2], rng=0)
        bounds = ma.loop_flattening(fitted)
        rows.append(
            (
                f"{strobe * 1e12:.0f} ps",
                *(
                    f"{e.probability:.1e} ± {e.error / e.probability:.0%}, {e.simulations:,} runs"
                    for e in (auto, spherical)
                ),
                f"{bounds.upper:.1e}",
                f"{bounds.looseness:.1f}",
            )
        )
    print_table(
        [
            "strobe",
            "path by `auto`",
            "by `spherical`",
            "column by loop flattening",
            "times too high",
        ],
        rows,
    )


if __name__ == "__main__":
    main()

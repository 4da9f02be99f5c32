"""Qazi et al.: one column's read failure against the strobe time, and what it costs to find."""

import numpy as np

import memarch as ma
import netlists as nl
from architectures import Sram

from . import print_table


def cell_and_latch_only(bench: ma.Bench, method: str) -> str:
    """As in the paper, nothing else varies: 13 variables."""
    deck, limit = bench.deck, bench.specs[0].max
    chosen = np.eye(len(deck.variables))[
        [v.name.startswith(("xcell", "xsense")) for v in deck.variables]
    ]
    with nl.Simulator(deck) as simulator:

        def margin(x: np.ndarray) -> np.ndarray:
            return limit - simulator.run(x @ chosen)[:, deck.measures.index("t_access")]

        found = ma.estimate(margin, len(chosen), method=method, budget=5000, rng=0)
    error = found.error / found.probability
    return f"{found.probability:.1e} ± {error:.0%}, {found.simulations:,} runs"


def main() -> None:
    rows = []
    for strobe in (42e-12, 48e-12, 55e-12, 64e-12):
        column = Sram(banks=1, rows=256, ios=1, mux=1, strobe=strobe, access_time=200e-12)
        read = column.benches()[0]
        paths = [cell_and_latch_only(read, method) for method in ("auto", "spherical")]
        bounds = ma.loop_flattening(ma.characterize(column, benches=[read], rtol=0.1, rng=0))
        rows.append(
            (f"{strobe * 1e12:.0f} ps", *paths, f"{bounds.upper:.1e}", f"{bounds.looseness:.1f}")
        )
    header = [
        "strobe",
        "path by `auto`",
        "by `spherical`",
        "column by loop flattening",
        "times too high",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()

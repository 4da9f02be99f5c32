"""Doorn et al.: four distributions down to 1e-10 at 0.9 V. Writes doorn.html."""

import memarch as ma
import netlists as nl
from islands import CellBenches

from . import print_table

BENCHES = CellBenches(vdd=0.9)
SCALES = {
    "read noise margin": (1e3, "mV"),
    "read current": (1e6, "µA"),
    "write margin": (1e3, "mV"),
    "pass-gate leakage": (1e9, "nA"),
}


class FourMargins:
    def margins(self) -> list[ma.CellMargin]:
        return [margin for margin in BENCHES.margins() if margin.name in SCALES]


def main() -> None:
    found = ma.cell_margins(FourMargins(), cells=10**7, target=0.999, rng=0)
    ma.write_report(found, "doorn.html")
    rows = []
    for name, margin in found.margins.items():
        scale, unit = SCALES[name]
        values = (margin.mean, margin.value, margin.gaussian, margin.one_eye)
        error = (margin.interval[1] - margin.interval[0]) / 2
        texts = ["" if value is None else f"{scale * value:.1f}" for value in values]
        rows.append((f"{name} ({unit})", texts[0], f"{texts[1]} ± {scale * error:.1f}", *texts[2:]))
    print_table(["margin", "mean", "at 1e-10", "Gaussian extrapolation", "one eye"], rows)
    deck = BENCHES.noise_margin(read=True)
    with nl.Simulator(deck) as simulator:
        column = deck.measures.index("snm")
        widened = ma.distribution(lambda x: simulator.run(x)[:, column], 6, budget=20_000, rng=0)
    print(
        f"All four took {found.simulations:,} runs. The paper's own method, with 20,000 runs, puts "
        f"the noise margin at {1e3 * widened.value_at(1e-10):.1f} mV."
    )


if __name__ == "__main__":
    main()

"""Wang et al.: surfaces of three margins, the cell's failure, and a 16 Kb array."""

import attrs
import numpy as np

import memarch as ma
import netlists as nl
from islands import CellBenches, Technology

from . import print_table


@attrs.frozen
class Array(ma.Memory):
    def build(self) -> ma.Island:
        return ma.Island("cell", count=2**14, devices="*")


def decks(technology: Technology) -> dict[str, tuple[ma.Deck, ma.Spec]]:
    benches = CellBenches(technology=technology)
    return {
        "hold noise margin": (benches.noise_margin(read=False), ma.Spec("snm", min=0.27)),
        "read noise margin": (benches.noise_margin(read=True), ma.Spec("snm", min=0.085)),
        "write margin": (benches.write_margin(0), ma.Spec("write_margin", min=0.23)),
    }


def surface_errors(deck: ma.Deck, spec: ma.Spec) -> list[str]:
    """At uniform points within ±6σ whose margin is near the spec, as a share of nominal."""
    column = deck.measures.index(spec.measure)
    with nl.Simulator(deck) as simulator:

        def margin(x: np.ndarray) -> np.ndarray:
            return simulator.run(x)[:, column].filled(np.nan) - spec.min

        x = np.random.default_rng(0).uniform(-6, 6, (1500, 6))
        real, nominal = margin(x), margin(np.zeros((1, 6)))[0] + spec.min
        surfaces = [ma.fit_surface(margin, 6, budget=budget, rng=0) for budget in (800, 26)]
    near = np.abs(real) < 0.2 * (nominal - spec.min)
    errors = [np.abs(surface(x[near]) - real[near]).mean() / nominal for surface in surfaces]
    return [
        f"{surfaces[0].partitions}, {surfaces[0].simulations} runs",
        *(f"{error:.1%}" for error in errors),
    ]


def brief(found: ma.Estimate) -> str:
    return f"{found.probability:.1e} ± {found.error / found.probability:.0%}"


def main() -> None:
    models, cells, arrays = [], [], []
    for name, (deck, spec) in decks(Technology()).items():
        models.append((name, *surface_errors(deck, spec)))
        found = [
            ma.circuit_failure(deck, spec, method=method, rng=0) for method in ("piecewise", "auto")
        ]
        cells.append((name, *(f"{brief(each)}, {each.simulations:,} runs" for each in found)))
    for name, (deck, spec) in decks(Technology(die_threshold=0.01)).items():
        bounds = ma.loop_flattening(ma.characterize(Array(), deck, spec, rng=0))
        arrays.append((name, brief(bounds.loss), f"{bounds.independent:.1e}"))
    print_table(["surface of", "pieces", "mean error", "of one linear model"], models)
    print_table(["cell fails on", "`piecewise`", "`auto`"], cells)
    print_table(["16 Kb fails on", "nested integral", "independent cells"], arrays)


if __name__ == "__main__":
    main()

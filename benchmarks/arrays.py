"""The time of a traversal against the size of the memory, and against drawing every cell."""

import json
import resource

import numpy as np

import memarch as ma
from benchmarks._common import print_table, shared_folder, timed
from tests.memories import crossed, reference_case

SIZES = {
    "64 Kb": (256, 64, 4, 1),
    "1 Mb": (256, 64, 4, 16),
    "64 Mb": (1024, 128, 8, 64),
    "1 Gb": (1024, 128, 8, 1024),
}
DEVIATIONS = (0.4, 0.5, 1.0, 1.0)


def every_cell(rows, ios, mux, banks, rng):
    def draw(deviation, *shape):
        return deviation * rng.standard_normal(shape, dtype=np.float32)

    timing, driver, sense, cell = DEVIATIONS
    return max(
        (
            draw(timing)
            + draw(driver, rows, 1, 1)
            + draw(sense, ios, 1)
            + draw(cell, rows, ios, mux)
        ).max()
        for _ in range(banks)
    )


def reference_errors():
    worst = {False: 0.0, True: 0.0}
    for case in json.loads((shared_folder() / "reference/arrays.json").read_text()):
        memory, spec, repair = reference_case(case)
        found = ma.failure_probability(memory, spec, repair=repair, rng=0).probability
        worst[bool(repair)] = max(worst[bool(repair)], abs(found / case["expect"]["memory"] - 1))
    return worst


def main():
    rows, slowest = [], {}
    for name, shape in SIZES.items():
        memory = crossed(*shape, deviations=DEVIATIONS)
        specs = [
            ma.Spec("v", max=ma.worst_path(memory, "v <= 0").ppf(1 - loss))
            for loss in (0.5, 1e-3, 1e-9)
        ]
        losses = [timed(ma.failure_probability, memory, spec, rng=0) for spec in specs]
        counts = [timed(ma.fail_counts, memory, spec)[1] for spec in specs]
        slowest[name] = max(seconds for _, seconds in losses)
        error = max(loss.error / loss.probability for loss, _ in losses)
        rows.append((name, f"{slowest[name]:.2f} s", f"{error:.2%}", f"{max(counts):.2f} s"))
    print_table(["memory", "`failure_probability`", "its error", "`fail_counts`"], rows)
    peak, rng = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, np.random.default_rng(0)
    a_die = np.mean([timed(every_cell, *SIZES["64 Mb"], rng)[1] for _ in range(3)])
    errors = reference_errors()
    print(
        f"The process peaked at {peak:.0f} MB. "
        "Drawing every cell of 1,000 dies of 64 Mb would take "
        f"{1000 * a_die:.0f} s, which is {1000 * a_die / slowest['64 Mb']:,.0f} times as long.\n"
        f"The reference losses are met within {errors[False]:.1%} without repair, "
        f"and {errors[True]:.1%} with it."
    )


if __name__ == "__main__":
    main()

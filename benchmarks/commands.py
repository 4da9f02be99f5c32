"""The commands as a user runs them, from an empty cache, and what a sweep saves."""

import json
import subprocess
import sys

import memarch as ma
from architectures import Sram
from benchmarks._common import print_table, shared_folder, timed


def run(*arguments):
    command = [sys.executable, "-m", "memarch", *arguments]
    return timed(subprocess.run, command, capture_output=True, text=True, check=True)


def main():
    rows = [("`memarch --help`", f"{min(run('--help')[1] for _ in range(3)):.2f} s", "", "")]
    for words in (
        "demo",
        "analyze sram",
        "analyze hierarchical",
        "analyze register-file",
        "cell 6t",
        "cell 8t",
    ):
        done, seconds = run(*words.split(), "--no-cache", "--json")
        found = json.loads(done.stdout)
        runs, share = found.get("loss", found)["simulations"], found.get("yield")
        rows.append(
            (f"`memarch {words}`", f"{seconds:.0f} s", f"{runs:,}", f"{share:.1%}" if share else "")
        )
    seconds = run("litho", str(shared_folder() / "openram/cell_1rw.gds"), "--gate=9", "--active=1")[
        1
    ]
    rows.append(("`memarch litho` on OpenRAM's cell, nine corners", f"{seconds:.1f} s", "", ""))
    print_table(["command", "time", "runs", "yield"], rows)
    supplies = [0.96, 0.98, 1.0, 1.02, 1.04]
    swept = ma.sweep(Sram(), "vdd", supplies, rng=0).simulations
    apart = sum(
        ma.characterize(Sram(vdd=vdd), rng=0).characterization.simulations for vdd in supplies
    )
    cold = sum(ma.sweep(Sram(), "vdd", [vdd], rng=0).simulations for vdd in supplies)
    print(
        f"A five-point supply sweep of `sram` takes {swept:,} runs: {swept / apart:.0%} of five "
        f"characterizations, and {swept / cold:.0%} of five sweeps of one point."
    )


if __name__ == "__main__":
    main()

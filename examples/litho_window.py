"""From a layout to the yield of a 256 Kb memory over dose and focus. Writes litho.html.

Run: python -m examples.litho_window (needs the `layout` extra)
"""

import memarch as ma
import netlists as nl
from architectures import Sram
from islands import cell_layout


def main() -> None:
    memory = Sram(banks=4)
    labels = cell_layout("cell.gds")
    layout = nl.print_layout(
        "cell.gds", gate=9, active=1, doses=[0.95, 1, 1.05], focuses=[-50e-9, 0, 50e-9]
    )
    corners = layout.corners(memory.benches()[0].deck, labels, supply=1.0)
    found = ma.litho_yield(memory, corners, target=0.995, rng=0)
    ma.write_report(found, "litho.html")
    print(f"```text\n{found}\n```")


if __name__ == "__main__":
    main()

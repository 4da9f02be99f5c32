"""Draws the README's picture as picture.png. Run: python -m examples.readme_picture"""

import matplotlib.pyplot as plt

import memarch as ma
from architectures import Sram


def main() -> None:
    memory = ma.characterize(Sram(), rng=0)
    advice = ma.cheapest_repair(memory, target=0.999, rng=0)
    graph, blame, front = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")[1]
    ma.plots.island_graph(memory, ax=graph).set_title("A 1 Mb SRAM as islands")
    ma.plots.shares(ma.blame(memory).shares, ax=blame).set_title("What is to blame")
    ma.plots.repair_front(advice.comparison, target=0.999, ax=front).set_title(
        "Eight repair schemes"
    )
    plt.savefig("picture.png", dpi=90)


if __name__ == "__main__":
    main()

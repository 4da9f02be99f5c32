"""What correlation does to a repair decision. Run: python -m examples.correlated_repair"""

import memarch as ma

from .grouped_fails import Groups


def main() -> None:
    quota = ma.spare_quota(Groups(800, 128, 0.6), "v <= 3.4", island="sense", target=0.999, rng=0)
    print(f"Spare groups needed: {quota.spares}. Independence would ask for {quota.independent}.\n")

    schemes = [ma.BitRepair(4), ma.Spares("sense", 2)]
    advice = ma.cheapest_repair(
        Groups(64, 4096, 0.85), "v <= 4.8", target=0.9995, schemes=schemes, rng=0
    )
    naive = next(
        row for row in advice.comparison if row.independent.probability <= 1 - advice.target
    )
    print(advice)
    print(f"Independence would pick {naive.name}, which loses {naive.loss.probability:.2%}.")


if __name__ == "__main__":
    main()

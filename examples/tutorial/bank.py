"""The memory of docs/tutorial.md."""

import attrs

import memarch as ma


@attrs.frozen
class Bank(ma.Memory):
    rows: int = 256
    ios: int = 64
    mux: int = 4

    def build(self) -> ma.Island:
        timing = ma.Island("timing", devices="xtim.*")
        driver = ma.Island("driver", count=self.rows, per=timing, devices="xdrv.*")
        sense = ma.Island("sense", count=self.ios, per=timing, devices="xsa.*")
        column = ma.Island("column", count=self.mux, per=sense)
        return ma.Island("cell", per=(driver, column), devices="xcell.*")

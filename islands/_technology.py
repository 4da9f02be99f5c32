"""A process: its model cards, device names, sizes and mismatch."""

import math

import attrs

from netlists import DieToDie, InputError, Pelgrom

from . import _checks

# A generic model, not a foundry's. Threshold, mobility, saturation velocity and subthreshold
# terms are fitted so that the currents are near those of FreePDK45's general-purpose devices.
_COMMON = (
    "level=54 version=4.8 toxe=1.2n toxp=1.2n toxm=1.2n xl=-18n xj=18n ndep=3e18 k1=0.4 k2=0 k3=0 "
    "lpe0=0 dvt0=0 dsub=0.1 eta0=0.005 etab=0 cdsc=0 pclm=0.02 pscbe2=1e-12 pdiblc1=0 "
    "pdiblc2=0.001 ua=0 ub=5e-19 uc=0 rdsw=150 cgso=1.2e-10 cgdo=1.2e-10 cjswgs=3e-10 cjswgd=3e-10"
)
_DEVICES = {
    "nmos": (0.302, "u0=0.0153 vsat=1.2e5 nfactor=1 voff=-0.123"),
    "pmos": (0.284, "u0=0.008 vsat=0.83e5 nfactor=1 voff=-0.124"),
}
_CORNER_SHIFTS = {"tt": 0.0, "ss": 0.035, "ff": -0.035}


@attrs.frozen(kw_only=True)
class Technology:
    """The built-in generic 45 nm process at a `corner`, or your own if `cards` are given.

    `cards` is SPICE text, such as `.include` or `.lib` lines. Set `wrapped` where the devices
    are subcircuits, and `size_unit` to the cards' `.option scale`. `die_threshold` and
    `die_current` are the deviations of die-to-die variation. `on_current`, of a minimum NMOS,
    and the capacitances, in F/m, size the default drivers and time the benches.
    """

    cards: str | None = None
    nmos: str = "generic_n"
    pmos: str = "generic_p"
    wrapped: bool = False
    size_unit: float = attrs.field(default=1.0, validator=_checks.positive)
    supply: float = attrs.field(default=1.0, validator=_checks.positive)
    length: float = attrs.field(default=50e-9, validator=_checks.metres)
    min_width: float = attrs.field(default=90e-9, validator=_checks.metres)
    avt: float = 1.8
    abeta: float = 0.0
    die_threshold: float = attrs.field(default=0.0, validator=_checks.not_negative)
    die_current: float = attrs.field(default=0.0, validator=_checks.not_negative)
    corner: str = "tt"
    temperature: float = attrs.field(default=27.0, validator=_checks.celsius)
    on_current: float = attrs.field(default=85e-6, validator=_checks.positive)
    gate_capacitance: float = attrs.field(default=0.8e-9, validator=_checks.positive)
    wire_capacitance: float = attrs.field(default=0.24e-9, validator=_checks.positive)

    def __attrs_post_init__(self) -> None:
        if self.corner not in _CORNER_SHIFTS:
            raise InputError(
                f"corner must be one of {', '.join(_CORNER_SHIFTS)}, not {self.corner!r}."
            )
        if self.cards is not None and self.corner != "tt":
            raise InputError(
                "corner is for the built-in cards. With your own, name theirs in cards."
            )
        for name in (self.nmos, self.pmos):
            if len(name.split()) != 1:
                raise InputError(f"A device's name must be one word, not {name!r}.")
        Pelgrom(self.avt, self.abeta)

    def nfet(
        self, name: str, drain: str, gate: str, source: str, width: float, *, m: int = 1
    ) -> str:
        """The line of one NMOS, with its bulk at ground."""
        return self._line(name, f"{drain} {gate} {source} 0 {self.nmos}", width, m)

    def pfet(
        self, name: str, drain: str, gate: str, source: str, width: float, *, m: int = 1
    ) -> str:
        """The line of one PMOS, with its bulk on the node `vdd`."""
        return self._line(name, f"{drain} {gate} {source} vdd {self.pmos}", width, m)

    def inverter(
        self, name: str, a: str, y: str, width: float, *, supply: str = "vdd"
    ) -> list[str]:
        """With an NMOS of this width and a PMOS of twice that."""
        return [
            self.nfet(f"{name}n", y, a, "0", width),
            self.pfet(f"{name}p", y, a, supply, 2 * width),
        ]

    @property
    def drive(self) -> float:
        """About the on-current of a minimum NMOS at this corner and temperature."""
        heat = math.pow(min(300 / (self.temperature + 273), 1), 0.35)
        return self.on_current * (1 - 3 * _CORNER_SHIFTS[self.corner]) * heat

    def delay(self, supply: float | None = None) -> float:
        """About the delay of an inverter that drives four like it, by the alpha-power law."""
        share = max((supply or self.supply) / self.supply, 0.45)
        slowing = share / math.pow((share - 0.35) / 0.65, 1.4)
        return 14 * self.gate_capacitance * self.min_width * self.supply / self.drive * slowing

    def _line(self, name: str, rest: str, width: float, m: int) -> str:
        # Wide devices are made of fingers, since binned models hold only for some widths.
        fingers = max(1, round(width / (12 * self.min_width)))
        sizes = f"w={width / fingers / self.size_unit:.6g} l={self.length / self.size_unit:.6g}"
        copies = f" m={m * fingers}" if m * fingers > 1 else ""
        return f"{'x' if self.wrapped else 'm'}{name} {rest} {sizes}{copies}"

    def _header(self) -> list[str]:
        shift = _CORNER_SHIFTS[self.corner]
        built_in = [
            f".model {name} {kind} {_COMMON} vth0={sign * (threshold + shift):.4f} {rest}"
            for name, sign, (kind, (threshold, rest)) in zip(
                (self.nmos, self.pmos), (1, -1), _DEVICES.items(), strict=True
            )
        ]
        return [*(built_in if self.cards is None else [self.cards]), f".temp {self.temperature:g}"]

    def _variation(self) -> list[DieToDie]:
        rule = DieToDie(threshold=self.die_threshold, current=self.die_current)
        return [rule] if self.die_threshold or self.die_current else []

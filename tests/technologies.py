"""The open PDKs as technologies."""

from islands import Technology


def freepdk45(shared):
    cards = [f'.include "{shared}/pdks/freepdk45/models_nom/{kind}MOS_VTG.inc"' for kind in "NP"]
    return Technology(cards="\n".join(cards), nmos="nmos_vtg", pmos="pmos_vtg")


def sky130(shared):
    return Technology(
        cards=f'.lib "{shared}/pdks/sky130/mini.lib.spice" tt',
        nmos="sky130_fd_pr__nfet_01v8",
        pmos="sky130_fd_pr__pfet_01v8",
        wrapped=True,
        size_unit=1e-6,
        supply=1.8,
        length=150e-9,
        min_width=420e-9,
        avt=5.0,
        on_current=200e-6,
        gate_capacitance=1.3e-9,
    )


def gf180(shared):
    pdk = shared / "pdks/gf180"
    cards = [
        f'.include "{pdk}/design.ngspice"',
        f'.lib "{pdk}/sm141064.ngspice" typical',
        ".param sw_stat_global=0 sw_stat_mismatch=0",
    ]
    return Technology(
        cards="\n".join(cards),
        nmos="nmos_3p3",
        pmos="pmos_3p3",
        wrapped=True,
        supply=3.3,
        length=280e-9,
        min_width=220e-9,
        avt=7.0,
    )

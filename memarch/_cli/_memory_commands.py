"""Commands on a whole memory."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from cyclopts import Parameter

from netlists import InputError

from . import _output
from ._flags import (
    Budget,
    DeckFlags,
    Json,
    Repair,
    Report,
    Rtol,
    RunFlags,
    Settings,
    Specs,
    flag,
    numbers,
    share,
)

if TYPE_CHECKING:
    from .._analysis import Analysis

MEMORY_HELP = (
    "sram, hierarchical, register-file, file.py:Class, a saved memory, or an OpenRAM configuration."
)
MemoryName: TypeAlias = Annotated[str, flag(MEMORY_HELP)]
Save: TypeAlias = Annotated[Path | None, flag("Save the characterized memory to this JSON file.")]
_TARGET = "99.9%"


@Parameter(name="*")
@dataclasses.dataclass(frozen=True, kw_only=True)
class MemoryFlags:
    settings: Settings = ()
    deck: Annotated[Path | None, flag("A deck of the critical path, in place of the benches.")] = (
        None
    )
    spec: Specs = ()
    rtol: Rtol = 0.07
    budget: Budget = None

    def options(self, variation: DeckFlags) -> dict[str, Any]:
        if self.deck and not self.spec:
            raise InputError('--deck needs a --spec, such as "t_read <= 135p".')
        return {
            "deck": variation.deck(self.deck),
            "specs": self.spec or None,
            "rtol": self.rtol,
            "budget": self.budget,
        }


def demo(*, runs: RunFlags = RunFlags(), report: Report = None, json: Json = False) -> int:
    """Characterize a 1 Mb SRAM in ngspice, and find its yield and its cheapest repair.

    Example: memarch demo --report out.html
    """
    return compare("sram", runs=runs, report=report, json=json)


def analyze(
    memory: MemoryName,
    /,
    *,
    flags: MemoryFlags = MemoryFlags(),
    variation: DeckFlags = DeckFlags(),
    repair: Repair = None,
    save: Save = None,
    runs: RunFlags = RunFlags(),
    report: Report = None,
    json: Json = False,
) -> int:
    """A memory's yield, its worst path, and the island to blame.

    Example: memarch analyze sram --set rows=256 --set ios=32 --save sram.json
    """
    target = share(_TARGET) if report else None
    return _analyzed(
        memory, flags, variation, runs, (save, report), json, target=target, repair=repair
    )


def compare(
    memory: MemoryName,
    /,
    *,
    scheme: Annotated[
        tuple[str, ...],
        flag(
            "Join with + any of spares:ISLAND:N[:PER], bits:N[:PER] and "
            "ecc:ISLAND[:CORRECTS[:DATA[:CHECK]]]. May repeat. "
            "Default: the memory's own, or a search."
        ),
    ] = (),
    target: Annotated[str, flag("The yield to reach.")] = _TARGET,
    flags: MemoryFlags = MemoryFlags(),
    variation: DeckFlags = DeckFlags(),
    save: Save = None,
    runs: RunFlags = RunFlags(),
    report: Report = None,
    json: Json = False,
) -> int:
    """Compare repair schemes, and name the cheapest that meets a yield.

    Example: memarch compare sram.json --scheme spares:sense:2 --scheme ecc:sense --target 99.99%
    """
    return _analyzed(
        memory, flags, variation, runs, (save, report), json, target=share(target), schemes=scheme
    )


def sweep(
    memory: MemoryName,
    /,
    *,
    over: Annotated[str, flag("A field or a .param with its values, as in vdd=0.8,0.9,1.")],
    target: Annotated[str | None, flag("Solve for the value that gives this yield.")] = None,
    repair: Repair = None,
    flags: MemoryFlags = MemoryFlags(),
    variation: DeckFlags = DeckFlags(),
    runs: RunFlags = RunFlags(),
    report: Report = None,
    json: Json = False,
) -> int:
    """The loss against one parameter, and the value that meets a yield.

    Example: memarch sweep sram --over vdd=0.8,0.9,1,1.1 --target 99% --repair spares:sense:1
    """
    from .. import _circuits
    from .._files import require_writable
    from .._repair import parse_scheme
    from ._flags import assignments
    from ._loading import load_memory

    require_writable(report)
    ((parameter, values),) = assignments((over,), "--over").items()
    loaded = load_memory(memory, flags.settings)
    wanted: dict[str, Any] = flags.options(variation) | {
        "repair": loaded.repair if repair is None else parse_scheme(repair),
        "target": share(target) if target else None,
    }
    with runs.options() as options:
        found = _circuits.sweep(loaded.memory, parameter, numbers(values), **wanted, **options)
    _output.show(found, [found.table()], as_json=json)
    _output.report(found, report, [("seed", str(runs.seed))])
    unsolved = ["unconverged"] if target and found.solution is None else []
    return _output.exit_status(
        [*(p.loss.status for p in found.points if p.loss.status != "bound"), *unsolved]
    )


def _analyzed(
    name: str,
    flags: MemoryFlags,
    variation: DeckFlags,
    runs: RunFlags,
    files: tuple[Path | None, Path | None],
    as_json: bool,
    *,
    target: float | None,
    repair: str | None = None,
    schemes: tuple[str, ...] = (),
) -> int:
    from .. import _analysis, _storage
    from .._circuits import characterize
    from .._files import require_writable
    from .._repair import parse_scheme
    from .._repair._plan import Plan
    from ._loading import load_memory

    (save, report), loaded = files, load_memory(name, flags.settings)
    memory, own = loaded.memory, loaded.repair if repair is None else parse_scheme(repair)
    compared = [parse_scheme(text) for text in schemes] or None
    for scheme in (own, *(compared or ())):
        Plan(memory.graph, scheme)
    for path in files:
        require_writable(path)
    wanted = flags.options(variation)
    has_devices = any(island.devices for island in memory.islands.values())
    if flags.deck or (has_devices and not memory.characterization):
        with runs.options() as options:
            memory = characterize(memory, **wanted, **options)
    if save:
        _storage.save(memory, save)
    found = _analysis.analyze(
        memory,
        flags.spec or None,
        target=target,
        schemes=compared,
        repair=own,
        with_counts=bool(report),
        notes=loaded.notes,
        rng=runs.seed,
    )
    _output.show(_data(found), found.tables(), found.summary, as_json=as_json)
    _output.report(found, report, [("seed", str(runs.seed))])
    return _output.exit_status([found.status])


def _data(found: "Analysis") -> dict[str, Any]:
    from .._characterization import path_estimate

    fitted, worst, advice = found.memory.characterization, found.worst, found.recommendation
    return {
        "memory": found.name,
        "paths": found.memory.paths,
        "specs": found.specs,
        "summary": found.summary,
        "status": found.status,
        "yield": 1 - found.loss.probability,
        "loss": found.loss,
        "independent_loss": found.independent,
        "path": found.path,
        "blame": found.blame.shares,
        "worst_path": worst and _output.plain(worst) | {"median": worst.ppf(0.5)},
        "repair": found.repair and {"scheme": found.repair, "loss": found.repaired},
        "target": advice and advice.target,
        "schemes": advice and list(advice.comparison),
        "recommended": advice and advice.best and advice.best.name,
        "failures": [
            {
                "bench": failure.bench,
                "spec": failure.limit.spec,
                "path": path_estimate(failure),
                "additivity_error": None if failure.unseen else failure.additivity,
                "island_shares": fitted and fitted.island_shares(failure),
            }
            for failure in (fitted.failures if fitted else ())
        ],
        "notes": [*found.notes, *(fitted.notes if fitted else ())],
    }

"""The mutants that reproduce a design's dumps."""

from collections.abc import Mapping

import numpy as np

from hwmodel.analysis.mutation.mutants import Mutant, mutants_of
from hwmodel.analysis.mutation.runs import Effect, Runs
from hwmodel.analysis.mutation.sequence_runs import SequenceRuns, sequence_mutants
from hwmodel.analysis.views import view
from hwmodel.checking.replay import require_current
from hwmodel.engines import batches
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import NetlistModel, require_netlist
from hwmodel.model.port import pack_fields
from hwmodel.netlist.overrides import Override
from hwmodel.packs.pack import Pack

_FIRST_VECTORS = 8
_NARROWER = 4  # Widths tried below the one that the pack's values need.


def fitting_mutants(pack: Pack, model: NetlistModel, dumps: Mapping[str, Array]) -> list[Mutant]:
    """Return the mutants that give every value of every dump."""
    if model.has_registers:
        return _fitting_over_time(pack, model, dumps)
    netlist = view(model).netlist
    inputs = {name: column.values.reshape(pack.count, -1) for name, column in pack.facing("in").items()}
    got = {name: values.reshape(pack.count, -1) for name, values in dumps.items()}
    wrong = np.any(
        [(got[name] != pack.columns[name].values.reshape(pack.count, -1)).any(axis=1) for name in got], axis=0
    )

    def port_values(runs: Runs, name: str, effect: Effect) -> Array:
        if fields := model.signals[name].fields:
            return pack_fields([(model.signals[part].format, runs.signal(part, effect)) for part in fields])
        return runs.signal(name, effect)

    def matches_dumps(runs: Runs, mutant: Mutant, part: Array | slice) -> bool:
        effect = runs.effect(mutant)
        return all((port_values(runs, name, effect) == got[name][part]).all() for name in got)

    # A few of the wrong vectors go first, as they rule out most mutants cheaply.
    parts: list[Array | slice] = [np.flatnonzero(wrong)[:_FIRST_VECTORS], *batches(pack.count, netlist.graph.size)]
    first_runs = Runs(netlist, {name: values[parts[0]] for name, values in inputs.items()})
    # A width that is too narrow shows only where a value needs more, so the wrong vectors say which to try.
    widths = {}
    for name, signal in netlist.signals.items():
        values = first_runs.signal(name)
        lowest = min(values.min(), -1 if signal.format.signed else 0)
        needed = Format.holding(lowest, values.max()).width
        widths[name] = range(max(needed - _NARROWER, 1), needed)
    suspects = list(mutants_of(netlist, widths))
    for number, part in enumerate(parts):
        if not suspects:
            break
        runs = first_runs if number == 0 else Runs(netlist, {name: values[part] for name, values in inputs.items()})
        suspects = [mutant for mutant in suspects if matches_dumps(runs, mutant, part)]
    return suspects


def without_idle_clamps(pack: Pack, model: NetlistModel) -> tuple[NetlistModel, list[str]]:
    """Return the model with wraps for the clamps that are not meant to act, and their names.

    There are no names if that changes a value of the pack, or if the model cannot be built so.
    """
    casts = model.netlist.casts().items()
    names = [name for name, cast in casts if cast.rule.overflow.startswith("saturate") and not cast.keep_overflow]
    names = [name for name in names if name not in model.overrides]
    if not names or model.mutant:
        return model, []
    overrides = [Override.parse(*setting, "") for setting in (model.overrides | dict.fromkeys(names, "wrap")).items()]
    try:
        wrapping = require_netlist(model.definition.build(model.parameters, overrides), may_have_registers=True)
        require_current(pack, wrapping)
    except HwmodelError:
        return model, []
    return wrapping, names


def _fitting_over_time(pack: Pack, model: NetlistModel, dumps: Mapping[str, Array]) -> list[Mutant]:
    widths = {}
    for name, values in model.run(pack.inputs(), taps=list(model.netlist.casts())).items():
        lowest = min(values.min(), -1 if model.signals[name].format.signed else 0)
        needed = Format.holding(lowest, values.max()).width
        widths[name] = range(max(needed - _NARROWER, 1), needed)
    runs = SequenceRuns(model, pack.inputs(), dumps)

    def matches_dumps(mutant: Mutant) -> bool:
        results = runs.results(mutant)
        return all(np.array_equal(results[name].reshape(-1), values) for name, values in dumps.items())

    return list(filter(matches_dumps, sequence_mutants(model, widths)))

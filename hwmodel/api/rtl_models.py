"""A design that is read into netlists, and compared with its simulation."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from hwmodel.analysis.equivalence.miter import Miter
from hwmodel.analysis.views import View, view
from hwmodel.api.arguments import PathLike
from hwmodel.api.designs import Design, given_sources, signals_of, unconnected_notes
from hwmodel.api.sim import simulator_for
from hwmodel.checking.dump import DumpFile
from hwmodel.dut.plan import Plan
from hwmodel.errors import CastOverflowError, HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Model, NetlistModel, Port, require_netlist
from hwmodel.packs import store
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.packs.reader import PackReader
from hwmodel.report.progress import counter
from hwmodel.rtl.declarations import UnreadableSourceError
from hwmodel.rtl.documents import documents
from hwmodel.rtl.reading.netlists import netlist_of
from hwmodel.rtl.reading.reader import ReadDesign, read_design
from hwmodel.rtl.simulation import CompiledBench, compiled_bench
from hwmodel.rtl.simulators import Options, Simulator
from hwmodel.stimulus.proof_samples import first_samples, random_samples

_MOST_SIMULATED = 64
_MOST_SIMULATED_CYCLES = 4000


@dataclass(frozen=True)
class RtlOfModel:
    """A design, and the model that says what its ports carry. `seen` is the model with the limits that are assumed."""

    model: NetlistModel
    seen: View
    design: Design
    simulator: Simulator
    shows_progress: bool = False

    @classmethod
    def of(
        cls, model: NetlistModel, design: Design, simulator: str | None, ranges: Mapping[str, tuple[int, int]]
    ) -> "RtlOfModel":
        """Return the pair, once the simulator and the design's files are known to be there."""
        chosen = simulator_for(design, simulator)
        read = design.read(model.name)
        if read.unread is not None and not isinstance(read.unread, UnreadableSourceError):
            raise read.unread
        return cls(model, view(model, ranges), read, chosen)

    @cached_property
    def plan(self) -> Plan:
        """How the design is driven, with no taps."""
        return replace(self.design.plan(self.model.name, signals_of(self.model)), taps=())

    @property
    def outputs(self) -> dict[str, Port]:
        """The model's outputs that the design has."""
        return {bus.name: self.model.outputs[bus.name] for bus in self.plan.outputs.buses}

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the design is connected."""
        return [
            *self.design.notes,
            *unconnected_notes(self.plan),
            *(f"{name} is skipped" for name in self.plan.skipped),
        ]

    @cached_property
    def read(self) -> ReadDesign:
        """What the design computes."""
        plan, ports = self.plan, self.design.module.ports if self.design.module else ()
        used = {lanes.bits.pin for bus in plan.outputs.buses for lanes in bus.lanes}
        used |= {control.bits.pin for controls in plan.controls.values() for control in controls}
        unused = [port.name for port in ports if port.direction == "out" and port.name not in used]
        return read_design(self.design.sources, plan, self.seen.inputs, unused, counter("cycles", self.shows_progress))

    @cached_property
    def miters(self) -> dict[int, Miter]:
        """For each distinct dataflow, by the first vector that has it: the model beside it."""
        return {
            vector: Miter(self.seen, View(*netlist_of(dataflow, self.seen.inputs, self.outputs, True)), self.outputs)
            for vector, dataflow in self.read.dataflows.items()
        }

    def pack_of(self, inputs: Mapping[str, Array], purpose: str) -> Pack:
        """Return the pack of some vectors, repeated as far as the design's frames need."""
        count = len(next(iter(inputs.values())))
        rows = np.arange(count + -count % self.plan.unit) % count
        inputs = {name: values[rows] for name, values in inputs.items()}
        stoppable = NetlistModel(self.model.definition, self.model.parameters, self.model.overrides, self.seen.netlist)
        pack = Pack.record(
            self.model if _runs(self.model, inputs) else stoppable, inputs, (), [Purpose(0, len(rows), purpose)], 1
        )
        return pack.presented({}, (), self.design.interface)

    def write(self, pack: Pack, folder: Path) -> None:
        """Write a pack, with its benches."""
        store.write_pack(folder, pack, documents(pack, self.model))

    @contextmanager
    def _bench(self, pack: Pack) -> Iterator[CompiledBench]:
        with tempfile.TemporaryDirectory(prefix="hwmodel-") as folder:
            store.write_pack(Path(folder, "pack"), pack, {})
            reader, sources = PackReader(Path(folder, "pack")), self.design.sources
            with compiled_bench(reader, reader.outline, self.plan, self.simulator, sources, Options(Path())) as bench:
                yield bench

    def simulate(self, pack: Pack) -> tuple[dict[str, Array], Array, str]:
        """Run a pack with no stalls. Return the outputs, the vectors in which all are known, and any failure."""
        results, is_known = {}, np.ones(pack.count, bool)
        with self._bench(pack) as bench:
            run = bench.run(stalls=False)
            for name, port in self.outputs.items():
                values, is_right = np.zeros(pack.count * port.size, object), np.zeros(pack.count * port.size, bool)
                if (path := bench.dumps().get(name)) and path.exists() and path.stat().st_size:
                    dump = DumpFile(path, port, pack.count).open("hex").take()
                    length = min(len(dump.values), len(values))
                    values[:length], is_right[:length] = dump.values[:length], ~dump.faulty[:length]
                results[name] = values.reshape(pack.count, -1)
                is_known &= is_right.reshape(pack.count, -1).all(axis=1)
        return results, is_known, run.failure

    def failure_with_stalls(self, pack: Pack) -> str:
        """Run a pack as `sim` does, with stalls, gaps and a second reset. Return any failure."""
        if not self.plan.has_stalls:
            return ""
        with self._bench(pack) as bench:
            return bench.run(stalls=True).failure

    def trial_inputs(self) -> dict[str, Array]:
        """Return vectors to simulate: enough for each dataflow to get some, and for the control to repeat."""
        followed = self.read.followed
        vectors = max(len(followed.results), 1)
        affordable = _MOST_SIMULATED_CYCLES * vectors // max(followed.cycles, 1)
        count = max(min(affordable, _MOST_SIMULATED), vectors + 2, 8)
        return first_samples(self.model, self.seen, count)

    def disagreement(self, inputs: Mapping[str, Array], simulated: Mapping[str, Array], is_known: Array) -> int | None:
        """Return the first vector whose simulated result no dataflow gives, if each is free of leftovers."""
        got = np.hstack([simulated[name] for name in self.outputs])
        is_explained = np.zeros(len(got), bool)
        for miter in self.miters.values():
            if len(miter.ports) > len(self.seen.inputs):
                return None
            is_explained |= (miter.results(miter.space.flat(inputs))[1] == got).all(axis=1)
        wrong = np.flatnonzero(~(is_explained & is_known))
        return int(wrong[0]) if wrong.size else None

    def as_model(self) -> NetlistModel:
        """Return the design as a model. Its twin is the model's. It must do the same for every vector."""
        followed, top = self.read.followed, self.plan.top
        if followed.obstacle:
            raise HwmodelError(f"{top} cannot be run as a model: {followed.obstacle}; check it with sim")
        if skipped := self.plan.skipped:
            raise HwmodelError(f"{top} cannot be run as a model, since it lacks {skipped[0]}; connect every port")
        from hwmodel.analysis.equivalence.netlist_proofs import prove_equal

        first, *others = (
            View(*netlist_of(dataflow, self.seen.inputs, self.outputs, with_leftovers))
            for dataflow, with_leftovers in [
                (self.read.dataflows[0], False),
                *((each, True) for each in self.read.dataflows.values()),
            ]
        )
        for other in others:
            miter = Miter(first, other, self.outputs)
            if (
                other.netlist.digest() != first.netlist.digest()
                and prove_equal(miter, partial(random_samples, miter)).open
            ):
                raise HwmodelError(
                    f"{top} cannot be run as a model, since a result may depend on earlier vectors; check it with sim"
                )
        pack = self.pack_of(self.trial_inputs(), "a trial")
        results, is_known, _ = self.simulate(pack)
        first.netlist.declared, first.netlist.scales = self.model.netlist.as_declared, self.model.netlist.scales
        model = NetlistModel(self.model.definition, self.model.parameters, self.model.overrides, first.netlist)
        own = model.run(pack.inputs())
        if not is_known.all() or any((own[name].reshape(pack.count, -1) != results[name]).any() for name in own):
            raise HwmodelError(
                f"{top} as synthesised differs from its simulation in {self.simulator.title}; check it with sim"
            )
        return model


def _runs(model: NetlistModel, inputs: Mapping[str, Array]) -> bool:
    try:
        model.run(inputs)
    except CastOverflowError:
        return False
    return True


def rtl_model(model: Model, rtl: object, design: PathLike | None, notes: list[str]) -> NetlistModel:
    """Return the design that the options `rtl` and `design` name, as a model. It adds to `notes`."""
    pair = RtlOfModel.of(require_netlist(model), Design.given(design, {}, None, given_sources(rtl)), None, {})
    notes += pair.notes
    return pair.as_model()

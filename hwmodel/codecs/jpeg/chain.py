"""Choosing the model of each stage, and running it."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.catalog import BUILT_IN, resolve
from hwmodel.codecs.jpeg.settings import STAGES, Settings
from hwmodel.codecs.probe import Plane, Probe
from hwmodel.engines import engine_for_work
from hwmodel.errors import HwmodelError, located
from hwmodel.images.tiling import Grid
from hwmodel.model import Model, Port
from hwmodel.model.parameters import settled, spelt
from hwmodel.spelling import is_on_command_line, keyword_for, option

DEFAULTS = {stage: BUILT_IN.get(f"jpeg.{stage}") or BUILT_IN[f"color.{stage}"] for stage in STAGES}
_PARTNERS = {"fdct": "quantize", "idct": "dequantize"}
_WIRES_A_SAMPLE = 60
_FEWEST_SAMPLES_TO_JOIN = 1 << 22  # Fewer do not repay the recording of a joined netlist.


@functools.lru_cache(maxsize=64)
def default_stage(stage: str, **parameters: object) -> Model:
    """Return the stage's built-in model."""
    return DEFAULTS[stage].build(parameters)


class Chain:
    """The stages for one image. A parameter named for a stage swaps in a spec, a user's datapath or a model.

    With `whole_mcus`, the blocks of an MCU that lie wholly outside the image go through the stages too. With
    `joins_stages`, the stages may run as one netlist, since all are built in and nothing watches them.
    """

    def __init__(self, parameters: Mapping[str, object], depth: int, samples: int, probe: Probe | None) -> None:
        self.swapped: dict[str, Any] = {stage: parameters[stage] for stage in STAGES if stage in parameters}
        self.settings = settled(Settings, parameters, besides=STAGES)
        self.whole_mcus = probe is not None and probe.in_mcus
        self.joins_stages = probe is None and not self.swapped and samples >= _FEWEST_SAMPLES_TO_JOIN
        self._depth = depth
        self._probe = probe
        self._engine = engine_for_work(samples * _WIRES_A_SAMPLE)
        self._models: dict[str, Model] = {}

    def model(self, stage: str, **needs: object) -> Model:
        """Return the stage's model, with the parameters that the image needs of it."""
        if (key := f"{stage}{needs}") not in self._models:
            built_in = default_stage(stage, depth=self._depth, **needs)
            self._models[key] = self._swap(stage, built_in, needs) if stage in self.swapped else built_in
        return self._models[key]

    def transform(self, stage: str, step_bits: int) -> tuple[Model, Model]:
        """Return a DCT and its quantiser. They must agree on the coefficients, so a swapped one sets the format."""
        partner = _PARTNERS[stage]
        if stage in self.swapped:
            dct = self._swapped_transform(stage)
        elif partner in self.swapped:
            lead = self._coefficients(partner, self._load(partner, {"step_bits": step_bits}))
            dct = self.model(stage, preset="ifast" if lead.scale else "islow", coefficient_frac=lead.format.frac)
        else:
            dct = self.model(stage, preset=self.settings.preset)
        port = self._coefficients(stage, dct)
        quantizer = self.model(partner, step_bits=step_bits, aan=bool(port.scale), coefficient_frac=port.format.frac)
        if not self.swapped:
            return dct, quantizer
        with located(_parameter_for(stage)):
            _require_ports(dct, default_stage(stage), any_frac="coefficients")
            if port.scale and not np.allclose(port.scale, quantizer.signals["coefficients"].scale or 1):
                raise HwmodelError("its coefficients must have no scale, or AAN's")
        return dct, quantizer

    def run(self, stage: str, model: Model, place: Grid | Plane | None = None, /, **inputs: Any) -> dict[str, Any]:
        """Return the model's outputs. A quantiser that takes part of a block at a time is run on each part.

        If the inputs are tiles of a picture, they are the next ones of `place`.
        """
        if "steps" in inputs:
            inputs = {name: raw.reshape(-1, *model.inputs[name].shape) for name, raw in inputs.items()}
            if isinstance(place, Plane):
                place = Plane(place.grid._replace(vectors_per_tile=64 // model.inputs["steps"].size), place.scan)
        if self._probe:
            self._probe.record(stage, model, inputs, place)
        with located(stage if stage in self.swapped else None):
            outputs = model.run_piped(inputs, self._engine)
        return {name: raw.reshape(-1, 8, 8) for name, raw in outputs.items()} if "steps" in inputs else outputs

    def _swapped_transform(self, stage: str) -> Model:
        """Load the user's DCT. A probe keeps each model's vectors apart, so the blocks of an MCU must share one."""
        if not self.whole_mcus:
            return self._load(stage, {})
        if stage not in self._models:
            self._models[stage] = self._load(stage, {})
        return self._models[stage]

    def _load(self, stage: str, needs: Mapping[str, object]) -> Model:
        given = self.swapped[stage]
        needs = {"depth": self._depth, **needs}
        with located(_parameter_for(stage)):
            model = given if isinstance(given, Model) else resolve(given, {}, (), needs)
        if model.parameters.get("depth", self._depth) != self._depth:
            raise HwmodelError(f"the image has {self._depth} bits a sample; give {model.name} depth={self._depth}")
        return model

    def _swap(self, stage: str, built_in: Model, needs: Mapping[str, object]) -> Model:
        model = self._load(stage, needs)
        with located(_parameter_for(stage)):
            for name in needs.keys() & model.parameters.keys() - {"step_bits", "coefficient_frac", "sample_bits"}:
                if model.parameters[name] != built_in.parameters[name]:
                    raise HwmodelError(f"this image needs {name}={spelt(built_in.parameters[name])} of {model.name}")
            _require_ports(model, built_in)
        return model

    def _coefficients(self, stage: str, model: Model) -> Port:
        if "coefficients" not in model.inputs | model.outputs:
            raise HwmodelError(f"{_parameter_for(stage)}: {model.name} needs the ports of {DEFAULTS[stage].name}")
        return model.signals["coefficients"]


def _parameter_for(stage: str) -> str:
    """Spell the parameter that swaps a stage, as the user gave it."""
    return option("-p", stage) if is_on_command_line() else f"{keyword_for('-p')}[{stage!r}]"


def _require_ports(model: Model, built_in: Model, any_frac: str = "") -> None:
    """Refuse a model whose ports differ from `built_in`'s. The port named `any_frac` may have any scaling."""

    def outline(ports: Mapping[str, Port]) -> str:
        parts = []
        for name, port in sorted(ports.items()):
            facts = ["8x8" if "steps" in built_in.inputs and 64 % port.size == 0 else port.spelt_shape]
            if name != any_frac:
                facts.append(f"{port.format.frac} fraction bits")
                if port.scale:
                    facts.append("scaled")
            parts.append(f"{name} ({', '.join(facts)})")
        return " and ".join(parts)

    have, want = (f"takes {outline(m.inputs)} and gives {outline(m.outputs)}" for m in (model, built_in))
    if have != want:
        raise HwmodelError(f"{model.name} {have}, but this stage {want}")

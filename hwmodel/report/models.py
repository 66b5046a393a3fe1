"""The results of `list`, `describe`, `run` and `export`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.errors import counted
from hwmodel.model import Definition, Model, NetlistModel, Port
from hwmodel.model.parameters import spelt
from hwmodel.netlist import ops
from hwmodel.report.result import Result
from hwmodel.report.text import first_values, table

_MOST_VALUES_SHOWN = 16


@dataclass(frozen=True, eq=False, repr=False)
class ModelList(Result):
    """`models` has the built-in models' definitions, by name."""

    models: Mapping[str, Definition[Model]]

    def document(self) -> dict[str, Any]:
        entries = [{"name": name, "summary": d.summary, "presets": list(d.presets)} for name, d in self.models.items()]
        return {"models": entries}

    def summary(self) -> Iterator[str]:
        return table([(name, definition.summary) for name, definition in self.models.items()])


@dataclass(frozen=True, eq=False, repr=False)
class Description(Result):
    """The parameters, ports, signals and constants of `model`."""

    model: Model

    def document(self) -> dict[str, Any]:
        model = self.model
        return {
            "model": model.name,
            "summary": model.definition.summary,
            "parameters": model.parameters,
            "presets": list(model.definition.presets),
            "overrides": model.overrides,
            "declarations": self._declarations(),
            "inputs": [self._signal(port) for port in model.inputs.values()],
            "outputs": [self._signal(port) for port in model.outputs.values()],
            "signals": [self._signal(port) for port in model.taps.values()],
            "constants": self._constants(),
        }

    def summary(self) -> Iterator[str]:
        model, document = self.model, self.document()
        yield f"{model.name}: {document['summary']}".removesuffix(": ")
        sections: dict[str, list[Any]] = {
            "parameters": [
                (name, spelt(model.parameters[name]), "; ".join(filter(None, [parameter.meaning, parameter.values])))
                for name, parameter in model.definition.parameters.items()
            ],
            "presets": [(name,) for name in document["presets"]],
            "overrides": list(model.overrides.items()),
            "declarations": list(document["declarations"].items()),
        }
        for title in ("inputs", "outputs", "signals", "constants"):
            sections[title] = [_signal_row(entry) for entry in document[title]]
        for title, rows in sections.items():
            if rows:
                yield from ("", title, *table(rows, "  "))

    def _declarations(self) -> dict[str, str]:
        names = {}
        for key, value in vars(self.model.definition.declarations).items():
            if isinstance(value, Definition):
                names[key] = value.name
            elif value:
                names[key] = getattr(value, "__name__", str(value))
        return names

    def _signal(self, port: Port) -> dict[str, Any]:
        shape = (None, *port.shape) if port.variable else port.shape
        entry: dict[str, Any] = {"name": port.name, "format": str(port.format), "shape": shape}
        if port.fields:
            return entry | {"kind": "word", "fields": port.fields}
        if not isinstance(self.model, NetlistModel) or port.name not in self.model.netlist.signals:
            entry["kind"] = "port"
        else:
            entry["kind"], op = self.model.netlist.signals[port.name].kind, self.model.netlist.op(port.name)
            if entry["kind"] == "cast" and isinstance(op, ops.Cast):
                entry |= {"dropped_bits": max(op.shift, 0), "round": op.rule.round, "overflow": op.rule.overflow}
                entry |= {"keep_round": op.keep_round, "keep_overflow": op.keep_overflow}
            if register := self.model.netlist.registers.get(port.name):
                entry["register"] = {"delay": register.delay, "reset": register.reset.tolist()}
        if port.limits:
            entry["limits"] = port.limits
        if port.scale:
            entry["scale"] = port.scale
        return entry

    def _constants(self) -> list[dict[str, Any]]:
        if not isinstance(self.model, NetlistModel):
            return []
        netlist = self.model.netlist
        return [
            {"name": name, "format": str(s.format), "shape": s.shape, "raw": netlist.graph.bounds(s.wires).low.tolist()}
            for name, s in netlist.signals.items()
            if s.kind == "constant"
        ]


def _signal_row(entry: dict[str, Any]) -> tuple[str, ...]:
    shape = "x".join(str(length or "n") for length in entry["shape"]) or "1"
    detail = _detail(entry)
    if "register" in entry:
        delay = entry["register"]["delay"]
        detail += " (register)" if delay == 1 else f" (delay line of {delay:,})"
    if "scale" in entry:
        detail += " (scaled)"
    return entry["name"], entry["format"], shape, detail


def _detail(entry: dict[str, Any]) -> str:
    if "raw" in entry:
        return first_values(entry["raw"], _MOST_VALUES_SHOWN)
    if "fields" in entry:
        return "packs " + ", ".join(entry["fields"])
    if "limits" in entry:
        return "from {} to {}".format(*entry["limits"])
    if entry["kind"] != "cast":
        return ""
    kept = {True: " (in the twin too)", False: ""}
    steps = [f"overflow {entry['overflow']}{kept[entry['keep_overflow']]}"]
    if entry["dropped_bits"]:
        steps.insert(0, f"drops {entry['dropped_bits']} bits by {entry['round']}{kept[entry['keep_round']]}")
    return f"cast: {', '.join(steps)}"


@dataclass(frozen=True, eq=False, repr=False)
class RunResult(Result):
    """`outputs` has an array for each output and tap of `model`. `files` says where they were written, if they were."""

    model: Model
    outputs: dict[str, Any]
    files: dict[str, Path]

    @property
    def count(self) -> int:
        """The number of vectors."""
        return len(next(iter(self.outputs.values())))

    def document(self) -> dict[str, Any]:
        document = {"model": self.model.name, "count": self.count}
        if self.files:
            return document | {"files": {name: str(path) for name, path in self.files.items()}}
        return document | {"outputs": {name: values.tolist() for name, values in self.outputs.items()}}

    def summary(self) -> Iterator[str]:
        if self.files:
            yield from (f"{path}: {counted(self.count, 'vector')}" for path in self.files.values())
            return
        for vector in range(self.count):
            yield f"vector {vector}"
            rows = []
            for name, values in self.outputs.items():
                block = np.atleast_1d(values[vector])
                for number, line in enumerate(block.reshape(-1, block.shape[-1]).tolist()):
                    rows.append((name if number == 0 else "", " ".join(map(str, line))))
            yield from table(rows, "  ")


@dataclass(frozen=True, eq=False, repr=False)
class ExportResult(Result):
    """`files` are the source files that were written for `model`."""

    model: Model
    files: list[Path]

    def document(self) -> dict[str, Any]:
        return {"model": self.model.name, "files": [str(path) for path in self.files]}

    def summary(self) -> Iterator[str]:
        return map(str, self.files)

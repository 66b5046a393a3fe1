"""`hwmodel describe`."""

from collections.abc import Iterator
from typing import Any

import click

from hwmodel.cli import options
from hwmodel.cli.output import report, table
from hwmodel.model import Model, Port
from hwmodel.model.parameters import spelt
from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist

_MOST_VALUES_SHOWN = 16


@click.command("describe", epilog="Example: hwmodel describe st.encode -p depth=10")
@options.with_model
@options.as_json
def command(model: Model, as_json: bool) -> None:
    """Show a model's parameters, ports, signals and constants."""
    document = _document(model)
    report(as_json, document, _lines(model, document))


def _document(model: Model) -> dict[str, Any]:
    netlist, datapath = model._record or Netlist(), model._datapath

    def signal(port: Port) -> dict[str, Any]:
        shape = (None,) * port.variable + port.shape
        entry: dict[str, Any] = {"name": port.name, "format": str(port.format), "shape": shape}
        if port.fields:
            return entry | {"kind": "word", "fields": port.fields}
        entry["kind"] = netlist.signals[port.name].kind if netlist.signals else "port"
        if entry["kind"] == "cast" and isinstance(op := netlist.op(port.name), ops.Cast):
            entry |= {"dropped_bits": max(op.shift, 0), "round": op.rule.round, "overflow": op.rule.overflow}
            entry |= {"keep_round": op.keep_round, "keep_overflow": op.keep_overflow}
        return entry | {key: value for key, value in (("limits", port.limits), ("scale", port.scale)) if value}

    return {
        "model": model.name,
        "summary": datapath.summary,
        "parameters": model.parameters,
        "presets": list(datapath.presets),
        "overrides": model.overrides,
        "inputs": [signal(port) for port in model.inputs.values()],
        "outputs": [signal(port) for port in model.outputs.values()],
        "signals": [signal(port) for port in model.taps.values()],
        "constants": [
            {"name": name, "format": str(s.format), "shape": s.shape, "raw": netlist.graph.bounds(s.wires).low.tolist()}
            for name, s in netlist.signals.items()
            if s.kind == "constant"
        ],
    }


def _lines(model: Model, document: dict[str, Any]) -> Iterator[str]:
    yield f"{model.name}: {document['summary']}".removesuffix(": ")
    sections: dict[str, list[Any]] = {
        "parameters": [
            (name, spelt(model.parameters[name]), "; ".join(filter(None, [p.meaning, p.values])))
            for name, p in model._datapath.parameters.items()
        ],
        "presets": [(name,) for name in document["presets"]],
        "overrides": list(model.overrides.items()),
    }
    for title in ("inputs", "outputs", "signals", "constants"):
        sections[title] = [
            (
                entry["name"],
                entry["format"],
                "x".join(str(n or "n") for n in entry["shape"]) or "1",
                _detail(entry) + " (scaled)" * ("scale" in entry),
            )
            for entry in document[title]
        ]
    for title, rows in sections.items():
        if rows:
            yield from ("", title, *table(rows))


def _detail(entry: dict[str, Any]) -> str:
    if "raw" in entry:
        return " ".join(map(str, entry["raw"][:_MOST_VALUES_SHOWN])) + " ..." * (len(entry["raw"]) > _MOST_VALUES_SHOWN)
    if "fields" in entry:
        return "packs " + ", ".join(entry["fields"])
    if "limits" in entry:
        return "from {} to {}".format(*entry["limits"])
    if entry["kind"] != "cast":
        return ""
    kept = {True: " (in the twin too)", False: ""}
    rounding = f"drops {entry['dropped_bits']} bits by {entry['round']}{kept[entry['keep_round']]}, "
    return f"cast: {rounding * bool(entry['dropped_bits'])}overflow {entry['overflow']}{kept[entry['keep_overflow']]}"

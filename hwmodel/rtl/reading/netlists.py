"""One vector's words as an ordinary netlist, whose signals have the RTL's names and lines."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, assert_never

import numpy as np

from hwmodel.fixed import Array, Format, Rule
from hwmodel.fixed.raw import compact
from hwmodel.model import Port
from hwmodel.netlist import ops
from hwmodel.netlist.record import Named, Netlist
from hwmodel.rtl.reading.circuit import Origin
from hwmodel.rtl.reading.words import Op, Word, Words

LEFTOVER = "leftover"
"""Starts the name of each input that stands for an unknown bit, or for what another vector left in the design."""


class Dataflow(NamedTuple):
    """The words that one vector's results come from, in order, with the origin of each. `results` are their numbers."""

    words: tuple[Word, ...]
    results: tuple[tuple[int, ...], ...]
    origins: tuple[Origin | None, ...]


def dataflow_of(words: Words, results: Mapping[str, list[int]], vector: int, first_vector: int) -> Dataflow:
    """Return the dataflow of a vector, whose transaction starts with `first_vector`.

    What that transaction found in the design becomes leftovers, as do other vectors' inputs.
    """

    def is_leaf(word: Word) -> bool:
        return word.op is Op.CARRIED and word.detail <= first_vector

    own, leftovers = Words(), 0
    numbers: dict[int, int] = {}
    for number in _needed(words, [word for each in results.values() for word in each], is_leaf):
        word = words.all[number]
        # The slices that the bench takes of an output belong to the signal that they are from.
        inherited = (own.origins[numbers[operand]] for operand in word.operands if operand in numbers)
        own.origin = words.origins[number] or next(filter(None, inherited), None)
        label: tuple[Any, ...] = word.detail if word.op is Op.SYMBOL else ()
        if label[:1] == ("setting",) or (label[:1] == ("input",) and label[3] == vector):
            numbers[number] = own.symbol(label[1:3], word.low, word.high)
        elif label or is_leaf(word):
            numbers[number] = own.symbol((LEFTOVER, leftovers), word.low, word.high)
            leftovers += 1
        else:
            numbers[number] = own.remade(word, [numbers[operand] for operand in word.operands])
    outputs = [[numbers[word] for word in each] for each in results.values()]
    kept = _needed(own, [word for each in outputs for word in each], lambda _: False)
    places = {number: place for place, number in enumerate(kept)}
    return Dataflow(
        tuple(
            own.all[number]._replace(operands=tuple(places[each] for each in own.all[number].operands))
            for number in kept
        ),
        tuple(tuple(places[word] for word in each) for each in outputs),
        tuple(own.origins[number] for number in kept),
    )


def _needed(words: Words, last: list[int], is_leaf: Callable[[Word], bool]) -> list[int]:
    """Return the words that these depend on, each after its operands, in an order that their structure decides."""
    order: dict[int, None] = {}
    waiting = last[::-1]
    while waiting:
        word = words.all[waiting[-1]]
        missing = [] if is_leaf(word) else [operand for operand in word.operands if operand not in order]
        if missing:
            waiting += missing[::-1]
        else:
            order[waiting.pop()] = None
    return list(order)


def netlist_of(
    dataflow: Dataflow, inputs: Mapping[str, Port], outputs: Mapping[str, Port], with_leftovers: bool
) -> tuple[Netlist, dict[str, Port]]:
    """Return the netlist, and its input ports. Each leftover is a further port; or else it is fixed."""
    netlist, ports = Netlist(), dict(inputs)
    graph, wires = netlist.graph, np.zeros(len(dataflow.words), np.int64)
    symbols = {number: word for number, word in enumerate(dataflow.words) if word.op is Op.SYMBOL}
    names = {number: word.detail[0] for number, word in symbols.items()}
    for number, word in symbols.items():
        if word.detail[0] == LEFTOVER and with_leftovers:
            names[number] = name = f"{LEFTOVER}.{len(ports)}"
            ports[name] = Port(name, Format.holding(word.low, word.high), (), limits=(word.low, word.high))
    for name, port in ports.items():
        ids = graph.add(ops.Input(name, *port.range), port.size)
        netlist.signals[name] = Named(name, "input", port.format, port.shape, graph.wires(ids), "")
    for number, word in symbols.items():
        if names[number] in ports:
            wires[number] = netlist.signals[names[number]].wires.ids[word.detail[1] if names[number] in inputs else 0]
            if origin := dataflow.origins[number]:
                netlist.signals[names[number]] = replace(
                    netlist.signals[names[number]], site=f"{origin.name} ({origin.site})"
                )
        else:
            (wires[number],) = graph.add(ops.Const(compact(np.array([min(max(0, word.low), word.high)], object))), 1)
    for (_, op, detail), numbers in sorted(_in_layers(dataflow).items(), key=lambda layer: layer[0][0]):
        words = [dataflow.words[number] for number in numbers]
        operands = list(wires[np.array([word.operands for word in words], np.int64).reshape(len(words), -1)].T)
        if op is Op.TABLE:
            operands.append(graph.add(ops.Const(compact(np.array(detail, object))), len(detail)))
        wires[numbers] = graph.add(_primitive(op, detail, words), len(words), *operands)
    _name_signals(netlist, dataflow, wires, taken={*ports, *outputs})
    for (name, port), results in zip(outputs.items(), dataflow.results, strict=True):
        site = next((origin.site for number in results if (origin := dataflow.origins[number])), "")
        netlist.signals[name] = Named(name, "signal", port.format, port.shape, graph.wires(wires[list(results)]), site)
        netlist.outputs.append(name)
    return netlist, ports


def _in_layers(dataflow: Dataflow) -> dict[tuple[int, Op, Any], list[int]]:
    """Group the words that do the same at the same depth, so that each group is one node."""
    depths: list[int] = []
    layers: dict[tuple[int, Op, Any], list[int]] = {}
    for number, word in enumerate(dataflow.words):
        depths.append(max((depths[operand] + 1 for operand in word.operands), default=0))
        if word.op is not Op.SYMBOL:
            layers.setdefault((depths[-1], word.op, None if word.op is Op.CONSTANT else word.detail), []).append(number)
    return layers


def _primitive(op: Op, detail: Any, words: list[Word]) -> ops.Op:
    match op:
        case Op.CONSTANT:
            return ops.Const(compact(np.array([word.low for word in words], object)))
        case Op.ADD:
            return ops.Add()
        case Op.SUB:
            return ops.Sub()
        case Op.MUL:
            return ops.Mul()
        case Op.SHIFT:
            return ops.Shift(detail)
        case Op.SLICE:
            first, width, is_signed = detail
            return ops.Cast.plain(first, Rule(Format(is_signed, width), "floor", "wrap"))
        case Op.LESS | Op.EQUAL:
            return ops.Compare("<" if op is Op.LESS else "==")
        case Op.CHOICE:
            return ops.Select()
        case Op.TABLE:
            return ops.Lookup()
        case Op.SYMBOL | Op.CARRIED:
            raise AssertionError(f"{op} is no operation")
    assert_never(op)


def _name_signals(netlist: Netlist, dataflow: Dataflow, wires: Array, taken: set[str]) -> None:
    """Give a signal to each place in the RTL. It has every word that was made there, in any cycle."""
    made: dict[Origin, list[int]] = {}
    for number, (word, origin) in enumerate(zip(dataflow.words, dataflow.origins, strict=True)):
        if origin and word.operands:
            made.setdefault(origin, []).append(number)
    for origin, numbers in sorted(made.items(), key=lambda each: wires[each[1]].min()):
        name = origin.name
        if not origin.is_named or name in taken or name in netlist.signals:
            name = f"{origin.name}@{origin.site.rpartition(':')[2]}"
        while name in netlist.signals:
            name += "'"
        low, high = (
            min(dataflow.words[each].low for each in numbers),
            max(dataflow.words[each].high for each in numbers),
        )
        own_wires = netlist.graph.wires(wires[numbers])
        netlist.signals[name] = Named(
            name, "signal", Format.holding(low, high), (len(numbers),), own_wires, origin.site
        )

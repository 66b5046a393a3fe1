"""Running a circuit, a clock cycle at a time, on bits that may be symbolic."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hwmodel.rtl.reading.bits import (
    Reading,
    Vector,
    X,
    bit_of,
    from_number,
    from_word,
    place_of,
    to_number,
    to_word,
    word_of,
)
from hwmodel.rtl.reading.circuit import Cell, Circuit, Nets, UnreadableDesignError
from hwmodel.rtl.reading.operations import Operations, UnsupportedCellError
from hwmodel.rtl.reading.words import Op, Words, bits_for

_MOST_CHOSEN_WORDS = 1024
_MOST_KNOWN_RESULTS = 512  # For one cell.


def _getter(nets: Nets) -> Callable[[Sequence[int]], Any]:
    return operator.itemgetter(*nets) if len(nets) > 1 else lambda values: tuple(values[net] for net in nets)


@dataclass(slots=True)
class _Step:
    """A cell, what gathers its `inputs`, the cells that read it, and its results for inputs with no symbol."""

    cell: Cell
    inputs: Callable[[Sequence[int]], Vector]
    readers: set[int]
    known_results: dict[Vector, Vector] = field(default_factory=dict)
    last_result: Vector = ()


class Machine:
    """A circuit's state. `work` counts the cells that have been computed."""

    def __init__(self, circuit: Circuit, words: Words) -> None:
        self.work = 0
        self._circuit = circuit
        self._words = words
        self._operations = Operations(words)
        self._values = [0, 1, *[X] * (circuit.net_count - 2)]
        for net, value in circuit.initial.items():
            self._values[net] = value
        self._memories = {name: [(X,) * each.width] * each.size for name, each in circuit.memories.items()}
        self._readers: dict[int, set[int]] = {}
        self._memory_readers: dict[str, list[int]] = {name: [] for name in circuit.memories}
        for number, cell in enumerate(circuit.logic):
            for net in {net for nets in cell.inputs.values() for net in nets}:
                self._readers.setdefault(net, set()).add(number)
            if cell.memory:
                self._memory_readers[cell.memory].append(number)
        self._steps = [
            _Step(
                cell,
                _getter(tuple(net for nets in cell.inputs.values() for net in nets)),
                {reader for net in cell.output for reader in self._readers.get(net, ())},
            )
            for cell in circuit.logic
        ]
        self._is_stale = [True] * len(circuit.logic)
        self._state_nets = tuple(net for cell in circuit.registers for net in cell.output)
        self._next_state = _getter(tuple(net for cell in circuit.registers for net in cell.inputs["D"]))
        self._is_setting: list[bool] = []
        self.settle()
        for cell in circuit.contents:
            self._fill(cell)

    def get(self, nets: Nets) -> Vector:
        """Return the values on some nets."""
        return tuple(map(self._values.__getitem__, nets))

    def put(self, nets: Nets, bits: Vector) -> None:
        """Give some nets their values."""
        values, is_stale = self._values, self._is_stale
        for net, bit in zip(nets, bits, strict=True):
            if values[net] != bit and net > X:
                values[net] = bit
                for reader in self._readers.get(net, ()):
                    is_stale[reader] = True

    def settle(self) -> None:
        """Compute each cell whose inputs have changed."""
        values, is_stale = self._values, self._is_stale
        for number, step in enumerate(self._steps):
            if not is_stale[number]:
                continue
            is_stale[number] = False
            self.work += 1
            inputs = step.inputs(values)
            if (result := step.known_results.get(inputs)) is None:
                unknowns = self._words.unknowns
                result = self._result(step.cell, inputs)
                is_stale[number] = self._words.unknowns > unknowns  # An unknown bit may change.
                if not step.cell.memory and max(inputs) <= X and len(step.known_results) < _MOST_KNOWN_RESULTS:
                    step.known_results[inputs] = result
            if result != step.last_result:
                step.last_result = result
                for net, bit in zip(step.cell.output, result, strict=True):
                    values[net] = bit
                for reader in step.readers:
                    is_stale[reader] = True

    def _result(self, cell: Cell, inputs: Vector) -> Vector:
        ports, start = {}, 0
        for name, nets in cell.inputs.items():
            ports[name] = inputs[start : start + len(nets)]
            start += len(nets)
        self._words.origin = cell.origin
        if cell.memory:
            return self._read(cell, ports["ADDR"])
        try:
            return self._operations.result(cell.kind, cell.parameters, ports)
        except UnsupportedCellError as error:
            raise UnreadableDesignError(f"{cell.origin.site}: a proof cannot take {error}; check it with sim") from None

    def clock(self) -> None:
        """Store what the settled logic gives."""
        following = self._next_state(self._values)
        for cell in self._circuit.writes:
            self._words.origin = cell.origin
            self._write(cell, *(self.get(cell.inputs[name]) for name in ("ADDR", "DATA", "EN")))
        self.put(self._state_nets, following)

    def carry_over(self, transaction: int) -> object:
        """Hide the data in the registers and memories behind carried words, and return the shape of the state.

        What follows is then right for any data of that shape. Data that comes from settings alone stays as it is.
        """
        words = self._words
        state = [self.get(self._state_nets), *(row for memory in self._memories.values() for row in memory)]
        widths: dict[int, int] = {}
        for bit in (bit for bits in state for bit in bits if bit > X):
            widths[word_of(bit)] = max(widths.get(word_of(bit), 0), place_of(bit) + 1)
        carried: dict[int, int] = {}
        shapes: dict[int, tuple[int, int, int]] = {}
        for word, width in widths.items():
            if not self._comes_from_settings(word):
                words.origin = words.origins[word]
                is_signed = bits_for(words.all[word].low, words.all[word].high)[1]
                carried[word] = words.carried(transaction, word, width, is_signed)
        for word in carried.values():
            shapes.setdefault(word, (len(shapes), words.all[word].low, words.all[word].high))

        def hidden(bit: int) -> int:
            return bit_of(carried[word_of(bit)], place_of(bit)) if bit > X and word_of(bit) in carried else bit

        def shape(bit: int) -> object:
            return (shapes[word_of(bit)], place_of(bit)) if bit > X and word_of(bit) in shapes else bit

        state = [tuple(map(hidden, bits)) for bits in state]
        self.put(self._state_nets, state[0])
        rows = iter(state[1:])
        for name, memory in self._memories.items():
            memory[:] = [next(rows) for _ in memory]
            self._touch(name)
        return tuple(tuple(map(shape, bits)) for bits in state)

    def _comes_from_settings(self, word: int) -> bool:
        for each in self._words.all[len(self._is_setting) : word + 1]:
            if each.op is Op.SYMBOL:
                self._is_setting.append(each.detail[0] == "setting")
            else:
                self._is_setting.append(all(self._is_setting[operand] for operand in each.operands))
        return self._is_setting[word]

    def _touch(self, memory: str) -> None:
        for reader in self._memory_readers[memory]:
            self._is_stale[reader] = True

    def _fill(self, cell: Cell) -> None:
        memory, rows = self._circuit.memories[cell.memory], self._memories[cell.memory]
        address, data = to_number(self.get(cell.inputs["ADDR"])), self.get(cell.inputs["DATA"])
        enables = self.get(cell.inputs["EN"]) if "EN" in cell.inputs else (1,) * memory.width
        for number in range(cell.parameters["WORDS"]):
            if address is not None and 0 <= (place := address + number - memory.first) < memory.size:
                new = data[number * memory.width : (number + 1) * memory.width]
                rows[place] = tuple(
                    bit if enable else old for bit, enable, old in zip(new, enables, rows[place], strict=True)
                )
        self._touch(cell.memory)

    def _read(self, cell: Cell, address: Vector) -> Vector:
        memory, rows, words = self._circuit.memories[cell.memory], self._memories[cell.memory], self._words
        unknown = (X,) * memory.width
        if X in address:
            return unknown
        index = words.sub(to_word(words, address, Reading.UNSIGNED), words.constant(memory.first))
        low, high = words.all[index].low, words.all[index].high
        if low == high:
            return rows[low] if 0 <= low < memory.size else unknown
        entries = [to_number(row) for row in rows]
        if low >= 0 and high < memory.size and None not in entries[low : high + 1]:
            table = tuple(entry or 0 for entry in entries[low : high + 1])
            return from_word(words, words.table(table, words.sub(index, words.constant(low))), memory.width)
        result = unknown
        for place in self._places(cell, address):
            result = self._operations.choice(self._is_at(address, place + memory.first), rows[place], result)
        return result

    def _write(self, cell: Cell, address: Vector, data: Vector, enables: Vector) -> None:
        if not any(enables):
            return
        memory, rows, operations = self._circuit.memories[cell.memory], self._memories[cell.memory], self._operations
        if (number := to_number(address)) is not None:
            places = [number - memory.first] if 0 <= number - memory.first < memory.size else []
        else:
            places = list(self._places(cell, address))
        starts = [place for place in range(memory.width) if place == 0 or enables[place] != enables[place - 1]]
        for place in places:
            parts = zip(starts, [*starts[1:], memory.width], strict=True)
            new = sum(
                (operations.choice(enables[start], data[start:end], rows[place][start:end]) for start, end in parts), ()
            )
            rows[place] = operations.choice(self._is_at(address, place + memory.first), new, rows[place])
        self._touch(cell.memory)

    def _places(self, cell: Cell, address: Vector) -> range:
        size = self._circuit.memories[cell.memory].size
        if size > _MOST_CHOSEN_WORDS and X not in address:
            raise UnreadableDesignError(
                f"{cell.origin.site}: the data addresses the memory {cell.memory}, and a proof takes that only up to "
                f"{_MOST_CHOSEN_WORDS} words; check this design with sim"
            )
        return range(size)

    def _is_at(self, address: Vector, number: int) -> int:
        return 0 if number >> len(address) else self._operations.is_equal(address, from_number(number, len(address)))

"""Sampling the changes of a VCD file in one pass, a piece at a time, so that its size does not matter."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.checking.vcd_header import Variable
from hwmodel.errors import HwmodelError

PIECE_BYTES = 1 << 22
_LONGEST_LINE = 1 << 26
_MOST_SAMPLES = 1 << 16  # In one chunk,
_MOST_WORDS = 1 << 21  # and fewer if they are wide.
_WIDEST_INT64 = 62

Array = NDArray[Any]


@dataclass(frozen=True)
class Samples:
    """Consecutive samples of some signals.

    Attributes:
        times: The time of each sample, in the waveform's own units.
        values: Each signal's unsigned values, with 0 for an unknown bit. They are int64 if the signal has at most 62
            bits, and otherwise Python integers.
        unknown: Each signal's masks of the bits that are x, z, U, W or -, in the same type as its values.
    """

    times: Array
    values: dict[str, Array]
    unknown: dict[str, Array]


class Sampler:
    """Samples `signals`, each given as its variables from the low bits up, at the edges of `clock` if any."""

    def __init__(
        self, clock: Variable | None, signals: Mapping[str, Sequence[Variable]], is_falling: bool = False
    ) -> None:
        from hwmodel.checking import vcd_loops  # Numba is slow to import.

        self._loops = vcd_loops
        placed = [(clock, 0)] if clock else []
        self._places: dict[str, tuple[int, int]] = {}  # The first 64-bit word and the width of each signal.
        word_count = 1
        for name, variables in signals.items():
            width = 0
            for variable in variables:
                placed.append((variable, 64 * word_count + width))
                width += variable.width
            self._places[name] = (word_count, width)
            word_count += -(-width // 64)

        targets = sorted((vcd_loops.code_key(part.code), first_bit, part.width) for part, first_bit in placed)
        mask = sum(((1 << width) - 1) << first_bit for _, first_bit, width in targets)
        all_unknown = np.frombuffer(bytes(8 * word_count) + mask.to_bytes(8 * word_count, "little"), "<u4")
        capacity = max(1, min(_MOST_SAMPLES, _MOST_WORDS // len(all_unknown)))
        self._scanner = vcd_loops.Scanner(
            has_clock=clock is not None,
            targets=np.array(targets, np.int64).reshape(-1, 3),
            all_unknown=all_unknown.copy(),
            now=all_unknown.copy(),
            before=all_unknown.copy(),
            state=np.zeros(vcd_loops.STATE_SIZE, np.int64),
            times=np.empty(capacity, np.int64),
            rows=np.empty((capacity, len(all_unknown)), np.uint32),
        )
        self._scanner.state[vcd_loops.LEVEL_BEFORE_EDGE] = is_falling

    def read(self, file: IO[bytes], line: int) -> Iterator[Samples]:
        """Yield the samples in the rest of `file`, which is at this line. A last line with no end is left out."""
        loops = self._loops
        text = b""
        while piece := file.read(PIECE_BYTES):
            text += piece
            whole_lines = np.frombuffer(text, np.uint8, text.rfind(b"\n") + 1)
            status, position = loops.scan(whole_lines, 0, self._scanner)
            while status == loops.IS_FULL:
                yield from self._take_samples()
                status, position = loops.scan(whole_lines, position, self._scanner)
            line += text.count(b"\n", 0, position)
            text = text[position:]
            if status != loops.NEEDS_TEXT or len(text) > _LONGEST_LINE:
                raise self._damage(status, text, line)

        if self._scanner.state[loops.SAMPLE_COUNT] == len(self._scanner.times):
            yield from self._take_samples()
        # A sample at an edge needs only the steps before it, but one without a clock needs the whole of its step.
        is_step_cut = bool(text.strip()) and not text.lstrip().startswith((b"#", b"$"))
        if self._scanner.has_clock or not is_step_cut:
            loops.end_time_step(self._scanner)
        yield from self._take_samples()

    def _take_samples(self) -> Iterator[Samples]:
        """Yield the samples that the scanner holds, if it holds any, and empty it."""
        scanner = self._scanner
        count = scanner.state[self._loops.SAMPLE_COUNT]
        scanner.state[self._loops.SAMPLE_COUNT] = 0
        if count:
            values, unknown = np.hsplit(scanner.rows[:count].view("<u8"), 2)
            yield Samples(
                scanner.times[:count].copy(),
                {name: _column(values, *place) for name, place in self._places.items()},
                {name: _column(unknown, *place) for name, place in self._places.items()},
            )

    def _damage(self, status: int, text: bytes, line: int) -> HwmodelError:
        problems = {
            self._loops.BAD_TIME: "is not a whole time that follows the one before it",
            self._loops.BAD_VALUE: "is not a value that fits its variable",
        }
        shown = text[:40].splitlines()[0].decode("latin-1")
        problem = problems.get(status, "is not a time or a change of value")
        return HwmodelError(f"line {line}: {shown!r} {problem}; the file is damaged, so write it again")


def _column(rows: Array, first_word: int, width: int) -> Array:
    """Return one signal's numbers, from rows of 64-bit words."""
    if width <= _WIDEST_INT64:
        return rows[:, first_word].astype(np.int64)
    words = rows[:, first_word : first_word + -(-width // 64)]
    column = np.zeros(len(rows), object)
    if words.any():
        each_row = np.ascontiguousarray(words).view(f"V{8 * words.shape[1]}")[:, 0].tolist()
        column[:] = [int.from_bytes(row, "little") for row in each_row]
    return column

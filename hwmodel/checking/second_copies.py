"""Finding a log's second copy of a result, by its values alone.

A self-checking bench prints what the design gave beside what it expected, under any names. If the two differ on some
rows, the choice between them decides the verdict.
"""

from collections import Counter

from hwmodel.checking.bench_words import names_a_reference
from hwmodel.checking.column_choice import Choice
from hwmodel.checking.table import Rows
from hwmodel.errors import HwmodelError
from hwmodel.spelling import option

_MOST_UNUSED = 16
_FEWEST_EQUAL_VALUES = 3


class SecondCopies:
    """Compares the `unused` columns with each result that has one column, and that the user did not pick."""

    def __init__(self, choice: Choice) -> None:
        self._table = table = choice.table
        self._results = {name: choice.ports[name].columns[0] for name in choice.guessed_results}
        used = {choice.time, *(column for each in choice.ports.values() for column in each.columns)}
        unused = [column for column in range(len(table.names)) if column not in used]
        self.unused = unused[:_MOST_UNUSED] if self._results else []
        self._pairs = [
            (name, column)
            for name in self._results
            for column in self.unused
            if len(choice.ports[name].columns) == 1 and not names_a_reference(table.names[column], name)
        ]
        self._rows = 0
        self._equal_rows: Counter[tuple[str, int]] = Counter()
        self._equal_values: dict[tuple[str, int], set[str]] = {pair: set() for pair in self._pairs}
        self._first_difference: dict[tuple[str, int], int] = {}

    def add(self, rows: Rows) -> None:
        """Take in more rows, which have the results' columns and the unused ones."""
        self._rows += len(rows.lines)
        for pair in self._pairs:
            name, column = pair
            own, other = rows.columns[self._results[name]], rows.columns[column]
            equal = [first for first, second in zip(own, other, strict=True) if first == second]
            self._equal_rows[pair] += len(equal)
            if len(self._equal_values[pair]) < _FEWEST_EQUAL_VALUES:
                self._equal_values[pair].update(equal)
            if len(equal) < len(own) and pair not in self._first_difference:
                row = next(row for row in range(len(own)) if own[row] != other[row])
                self._first_difference[pair] = int(rows.lines[row])

    def require_none(self) -> None:
        """Ask which column is the design's, if an unused one equals a result on most rows but not on all."""
        for pair, line in self._first_difference.items():
            if 2 * self._equal_rows[pair] > self._rows and len(self._equal_values[pair]) >= _FEWEST_EQUAL_VALUES:
                name, column = pair
                own, other = (self._table.title(each).removeprefix("column ") for each in (self._results[name], column))
                raise HwmodelError(
                    f"{self._table.path} line {line}: the columns {own} and {other} are mostly equal, but differ here; "
                    f"say which is the design's, with {option('--column', {name: own})} or "
                    f"{option('--column', {name: other})}"
                )

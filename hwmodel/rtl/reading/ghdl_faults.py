"""Mending the Verilog of GHDL 2.0 where it does not compute what the VHDL says.

A fault may show on few inputs, so the check against the simulator cannot be relied on to find it. Each pattern matches
only the wrong form, and leaves the Verilog of a GHDL that is right as it is.
"""

import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from hwmodel.errors import HwmodelError

_ASSIGN = r"\s*assign (?P<y>\w+) = "
_OPERANDS = r"(?P<a>[\w']+) {} (?P<b>[\w']+);\s*// {}"
_REMAINDER = r"($signed(\g<a>) % $signed(\g<b>))"
# Each wrong line, and the right value of its net `y`.
_WRONG_LINES = {
    _ASSIGN + r"\$signed\((?P<a>\S+)\) >> (?P<b>\S+);": r"$signed(\g<a>) >>> \g<b>",
    _ASSIGN + _OPERANDS.format("/", "sdiv"): r"$signed(\g<a>) / $signed(\g<b>)",
    _ASSIGN + _OPERANDS.format("%", "srem"): _REMAINDER,
    # VHDL's mod has the sign of the divisor.
    _ASSIGN + _OPERANDS.format("%", "smod"): (
        rf"{_REMAINDER} != 0 && ({_REMAINDER} < 0) != ($signed(\g<b>) < 0) "
        rf"? {_REMAINDER} + $signed(\g<b>) : {_REMAINDER}"
    ),
    # These two are written in VHDL.
    r"\s*(?P<y>\w+) <= std_logic_vector\(abs \$signed\((?P<a>\S+)\)\);": r"$signed(\g<a>) < 0 ? -\g<a> : \g<a>",
    r"\s*(?P<y>\w+) <= (?P<a>\S+) when (?P<test>.+) else (?P<b>\S+);": r"\g<test> ? \g<a> : \g<b>",
}
_TRUNCATION = re.compile(_ASSIGN + r"(?P<a>\S+)\[(?:(?P<top_bit>\d+):)?0\];\s*// trunc")
_COMPARISON = re.compile(
    _ASSIGN + r"(?:\$(?:un)?signed\()?(?P<a>[\w']+)\)? (?P<relation>[<>]=?|[=!]=) (?:\$\w+\()?(?P<b>[\w']+)\)?;"
)
_COMMENT = re.compile("--.*")
_PACKAGE = re.compile(r"\bieee\.(numeric_std|std_logic_(?:arith|signed|unsigned))\b", re.IGNORECASE)
_MINUS_A_CONSTANT = re.compile(_ASSIGN + r"(?P<a>\w+) - (?P<b>\d+'b(?P<bits>[01]+));")


class VhdlPlace(NamedTuple):
    """Where the operator or the function of a line of the Verilog is. The row and the column count from 1."""

    file: str
    row: int
    column: int


class Mender:
    """Takes the lines of one design in order.

    Args:
        signed_truncations: The nets that truncate a signed value, with that value's width.
        resize_loses_the_sign: Whether this GHDL synthesises a signed `resize` as a plain truncation.
    """

    def __init__(self, signed_truncations: Mapping[str, int], resize_loses_the_sign: bool) -> None:
        self._signed_truncations = signed_truncations
        self._resize_loses_the_sign = resize_loses_the_sign
        self._wrong_lines = [(re.compile(wrong), right) for wrong, right in _WRONG_LINES.items()]
        self._source_lines = functools.cache(_lines_of)
        self._compared: dict[str, re.Match[str]] = {}  # The line of each net that was truncated only to be compared.

    def mended(self, line: str, place: VhdlPlace) -> str:
        """Return a line that computes what the VHDL at its place does."""
        for wrong, right in self._wrong_lines:
            if match := wrong.fullmatch(line):
                return _assignment(match, match.expand(right))
        if match := _TRUNCATION.fullmatch(line):
            return self._truncation(match, self._source(place)[place.column - 1 :])
        if match := _COMPARISON.fullmatch(line):
            return self._comparison(match, place)
        if match := _MINUS_A_CONSTANT.fullmatch(line):  # GHDL writes `0 - x` so too.
            literal = re.search(r"(<=|:=|\()\s*(\d+)\s*-$", self._source(place)[: place.column])
            if literal and int(literal[2]) == int(match["bits"], 2):
                return _assignment(match, f"{match['b']} - {match['a']}")
        return line

    def _truncation(self, line: re.Match[str], source: str) -> str:
        """A signed `resize` keeps the sign bit."""
        net, value = line["y"], line["a"]
        if re.match("[<>=]|/=", source):
            self._compared[net] = line
        is_resize = re.match(r"resize\b|/(?!=)", source, re.IGNORECASE)  # A quotient is resized too.
        if not (is_resize and self._resize_loses_the_sign and net in self._signed_truncations):
            return line[0]
        sign = f"{value}[{self._signed_truncations[net] - 1}]"
        top_bit = int(line["top_bit"] or 0)
        return _assignment(line, f"{{{sign}, {value}[{top_bit - 1}:0]}}" if top_bit else sign)

    def _comparison(self, line: re.Match[str], place: VhdlPlace) -> str:
        """Mend the comparison of a vector with a wider integer, which GHDL truncates to the vector's length.

        numeric_std keeps the whole integer. Synopsys's packages truncate it too, but for an unsigned vector they
        compare the two as signed, with one more bit.
        """
        operands = [line["a"], line["b"]]
        net = next((net for net in operands if net in self._compared), None)
        if net is None:
            return line[0]
        integer, top_bit = self._compared[net]["a"], int(self._compared[net]["top_bit"] or 0)
        is_signed = net in self._signed_truncations
        source = _COMMENT.sub("", "\n".join(self._source_lines(place.file)))
        packages = {name.lower() for name in _PACKAGE.findall(source)}
        if packages <= {"numeric_std"}:
            kind = "$signed" if is_signed else "$unsigned"
            first, second = (f"{kind}({integer if each == net else each})" for each in operands)
        elif "numeric_std" in packages:
            raise HwmodelError(
                f"{place.file}:{place.row}: a vector is compared with a wider integer, and the file uses both "
                "numeric_std and a Synopsys package, which differ there; convert the integer to a vector first"
            )
        elif is_signed:
            return line[0]
        else:
            longer = {each: f"{{1'b0, {each}}}" for each in operands} | {net: f"{integer}[{top_bit + 1}:0]"}
            first, second = (f"$signed({longer[each]})" for each in operands)
        return _assignment(line, f"{first} {line['relation']} {second}")

    def _source(self, place: VhdlPlace) -> str:
        return "".join(self._source_lines(place.file)[place.row - 1 : place.row]).expandtabs(8)


def _lines_of(file: str) -> list[str]:
    return Path(file).read_text(encoding="latin-1").split("\n") if Path(file).is_file() else []


def _assignment(line: re.Match[str], value: str) -> str:
    return f"  assign {line['y']} = {value};"

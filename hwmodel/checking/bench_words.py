"""The words by which a bench's log tells its own values from the design's, and reports an error."""

import re

_REFERENCE = (
    *("exp", "expect", "expected", "expecting", "ref", "reference", "gold", "golden", "model"),
    *("want", "wanted", "predict", "predicted", "should", "ideal", "matlab"),
)
DESIGN_WORDS = ("got", "actual", "act", "dut", "observed", "obs", "rtl", "result", "received", "measured")
_NEUTRAL = ("out", "output", "o", "value", "val", "data")

# A word with a number of its own, as in `expected 28`, says nothing about the values after it.
_ROLE = re.compile(
    rf"(?<![\w./])(?:(?P<reference>{'|'.join(_REFERENCE)})|{'|'.join(DESIGN_WORDS)})"
    r"(?![\w./]|\[[0-9]|\s*=|[: ]+[-+]?[0-9a-fxz']*[0-9])",
    re.IGNORECASE,
)
_ERROR = re.compile(
    r"(?<![a-z0-9./])(?<!\b0 )(?<!\bno )(?<!without )(?:error|fatal|fail(?:ed|ure)?|mismatch)(?:e?s)?"
    r"(?![a-z0-9_/]|\.[a-z]| *=|[ :=(]*0+\b(?!\.| ?[fpnum]?s\b))",
    re.IGNORECASE,
)


def reports_an_error(line: str) -> bool:
    """Return whether a line reports an error. A value, as in `error=5`, is no report. Nor is `UVM_ERROR : 0`."""
    return _ERROR.search(line) is not None


def reference_spans(line: str) -> list[range]:
    """Return the parts of a line that follow a word such as `expected`, each up to a word such as `got`."""
    roles = list(_ROLE.finditer(line))
    ends = [*(role.start() for role in roles[1:]), len(line)]
    return [range(role.start(), end) for role, end in zip(roles, ends, strict=False) if role["reference"]]


def names_a_reference(name: str, port: str) -> bool:
    """Return whether a column's name, such as `exp_tr.y`, says that it holds the bench's own value of a port."""
    words = _words(name) - _words(port)
    return not words.isdisjoint(_REFERENCE) and words.isdisjoint(DESIGN_WORDS)


def names_the_designs(name: str, port: str) -> bool:
    """Return whether a column's name, such as `got` or `y_dut`, says that it holds the design's value of a port."""
    words = _words(name) - _words(port)
    return not words.isdisjoint(DESIGN_WORDS) and words <= {*DESIGN_WORDS, *_NEUTRAL}


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", name.lower()))

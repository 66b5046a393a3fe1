"""A random datapath as plain data, and its Python source.

To add an operation, give it a row in `SYNTAX` here, a meaning in `meanings.py`, and a recipe in `recipes.py`.
If its fraction bits are not the most of its operands', it also needs a case in `settings.py`.
"""

import itertools
import linecache
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tests.soundness.arithmetic import Format

# Each public operation, as source. {0}, {1} and {2} are operands, and {operands} is all of them.
# {options} is every option as a keyword argument. Any other field is the option of that name.
SYNTAX = {
    "input": "d.input({name!r}, {options})",
    "constant": "d.constant({name!r}, {options})",
    "output": "d.output({0}, {options})",
    "word": "d.word({name!r}, [{operands}])",
    "corner": "d.corner({options})",
    "__getitem__": "{0}[{index}]",
    "T": "{0}.T",
    "reshape": "{0}.reshape({shape})",
    "transpose": "{0}.transpose({axes})",
    "moveaxis": "{0}.moveaxis({options})",
    "pad": "{0}.pad({options})",
    "stack": "hw.stack([{operands}], {options})",
    "concatenate": "hw.concatenate([{operands}], {options})",
    "shape": "{0}.reshape({0}.shape[::-1])",
    "ndim": "{0}.moveaxis(0, {0}.ndim - 1)",
    "__len__": "{0}.reshape(len({0}), -1)",
    "__iter__": "hw.stack(list({0})[::-1])",
    "__add__": "{0} + {1}",
    "__radd__": "{0} + {1}",
    "__sub__": "{0} - {1}",
    "__rsub__": "{0} - {1}",
    "__mul__": "{0} * {1}",
    "__rmul__": "{0} * {1}",
    "__matmul__": "{0} @ {1}",
    "__rmatmul__": "{0} @ {1}",
    "__neg__": "-{0}",
    "__abs__": "abs({0})",
    "__lshift__": "{0} << {bits}",
    "__truediv__": "{0} / {divisor}",
    "sum": "{0}.sum({options})",
    "__lt__": "{0} < {1}",
    "__le__": "{0} <= {1}",
    "__gt__": "{0} > {1}",
    "__ge__": "{0} >= {1}",
    "__eq__": "{0} == {1}",
    "__ne__": "{0} != {1}",
    "__and__": "{0} & {1}",
    "__rand__": "{0} & {1}",
    "__or__": "{0} | {1}",
    "__ror__": "{0} | {1}",
    "__xor__": "{0} ^ {1}",
    "__rxor__": "{0} ^ {1}",
    "__invert__": "~{0}",
    "select": "hw.select({operands})",
    "minimum": "hw.minimum({operands})",
    "maximum": "hw.maximum({operands})",
    "min": "{0}.min({options})",
    "max": "{0}.max({options})",
    "clamp": "{0}.clamp({1}, {2})",
    "take": "{0}.take({1}, {options})",
    "sort": "{0}.sort({options})",
    "rank": "{0}.rank({options})",
    "argmin": "{0}.argmin({options})",
    "lookup": "{0}.lookup({1}, {options})",
    "bits": "{0}.bits({options})",
    "join": "hw.join({operands})",
    "raw": "{0}.raw",
    "named": "{0}.named({name!r})",
    "cast": "{0}.cast({name!r}, {options})",
    "to_integer": "{0}.to_integer({name!r}, {options})",
    "divide": "{0}.divide({name!r}, {options})",
    # A variant of an operation has a word after its name.
    "__and__ bitwise": "{0} & {1}",
    "__or__ bitwise": "{0} | {1}",
    "__xor__ bitwise": "{0} ^ {1}",
    "__invert__ bitwise": "~{0}",
    "__lshift__ signal": "{0} << {1}",
    "__rlshift__": "{0} << {1}",
    "shift_right": "{0}.shift_right({name!r}, {1}, {options})",
    "leading_zeros": "{0}.leading_zeros()",
    "divmod quotient": "hw.divmod({0}, {1}, {options})[0]",
    "divmod remainder": "hw.divmod({0}, {1}, {options})[1]",
}
CASTS = ("cast", "to_integer", "divide", "shift_right")
PORTS = ("input", "output")
STATEMENTS = ("output", "word", "corner")  # These give no signal for later steps to read.
IMPORTS = "from fractions import Fraction\n\nimport numpy as np\n\nimport hwmodel as hw\n"


@dataclass(frozen=True)
class Array:
    """A NumPy array of integers or booleans, as an operand."""

    values: list

    def __repr__(self) -> str:
        return f"np.array({self.values})"


@dataclass(frozen=True)
class FormatOf:
    """The format of another signal, as a cast's format. That signal has a format of its own."""

    variable: str

    def __repr__(self) -> str:
        return f"{self.variable}.format"


@dataclass(frozen=True)
class Parabola:
    """The function that the twin calls in place of a table: (index^2 + offset) / divisor."""

    offset: int
    divisor: int

    def __repr__(self) -> str:
        return f"lambda index: (index * index + {self.offset}) / {self.divisor}"


@dataclass(frozen=True)
class Step:
    """One statement of a datapath."""

    variable: str
    operation: str  # A key of SYNTAX.
    operands: tuple[str | int | Array, ...] = ()  # A string is the variable of an earlier step.
    options: dict[str, Any] = field(default_factory=dict)
    local_name: str | None = None  # Without the scopes.
    scopes: tuple[str, ...] = ()
    shape: tuple[int, ...] = ()
    format: Format | None = None  # As hwmodel gave it, without overrides. The oracle reads only width and sign.
    highest: int = 0  # The top of the raw range that hwmodel proved, which sets how many bits a shifter reads.

    @property
    def name(self) -> str | None:
        """The name by which users tap or override this step, if it has one."""
        if self.local_name is None or self.operation in PORTS:
            return self.local_name
        return ".".join([*self.scopes, self.local_name])

    @property
    def sources(self) -> list[str]:
        """The variables among the operands."""
        return [operand for operand in self.operands if isinstance(operand, str)]

    @property
    def statement(self) -> str:
        """The line of Python, without its scopes."""
        operands = [str(operand) for operand in self.operands]
        keywords = [f"{key}={value!r}" for key, value in self.options.items()]
        if self.operation == "corner":
            keywords.insert(0, '"a corner"')
        fields = {**self.options, "name": self.local_name, "operands": ", ".join(operands)}
        expression = SYNTAX[self.operation].format(*operands, options=", ".join(keywords), **fields)
        expression = expression.replace(", )", ")")
        if self.operation in STATEMENTS:
            return expression
        return f"{self.variable} = {expression}"

    @property
    def legal_values(self) -> range:
        """The raw values that an element of this input port may take."""
        port_format = Format.parse(self.options["format"])
        low, high = self.options.get("limits", (port_format.lowest, port_format.highest))
        return range(low, high + 1)


@dataclass(frozen=True)
class Program:
    """A datapath, with overrides to try on it."""

    steps: tuple[Step, ...]
    overrides: dict[str, str | int] = field(default_factory=dict)
    seed: int | None = None
    flavour: str = "mixed"

    @property
    def source(self) -> str:
        """A Python module that defines the datapath `case`."""
        lines = [IMPORTS, "", "@hw.datapath", "def case(d):"]
        open_scopes: tuple[str, ...] = ()
        for step in self.steps:
            for depth, scope in enumerate(step.scopes, start=1):
                if step.scopes[:depth] != open_scopes[:depth]:
                    lines.append("    " * depth + f"with d.scope({scope!r}):")
            open_scopes = step.scopes
            lines.append("    " * (len(open_scopes) + 1) + step.statement)
        return "\n".join(lines) + "\n"

    @property
    def operations(self) -> set[str]:
        """The public names that the source uses, such as `cast`, `__radd__` and `select`."""
        used = {step.operation.split()[0] for step in self.steps}
        for step in self.steps:
            if step.scopes:
                used.add("scope")
            if isinstance(step.options.get("format"), FormatOf):
                used.add("format")
        return used

    def steps_of(self, *operations: str) -> list[Step]:
        """Return the steps that do any of these operations, in order."""
        return [step for step in self.steps if step.operation in operations]

    def upstream(self, variables: list[str]) -> set[str]:
        """Return these variables, and all that they are computed from."""
        found = set(variables)
        for step in reversed(self.steps):
            if step.variable in found:
                found.update(step.sources)
        return found

    def datapath(self) -> Any:
        """Run the source, and return its datapath for `hw.build`."""
        source = self.source
        filename = f"case_{self.seed}.py"
        linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)  # For tracebacks.
        namespace: dict[str, Any] = {"__name__": "case"}
        exec(compile(source, filename, "exec"), namespace)
        return namespace["case"]

    def all_inputs(self) -> dict[str, np.ndarray]:
        """Return every legal input: for each port, raw integers in an object array of shape (n, *port shape)."""
        ports = self.steps_of("input")
        port_spaces = [itertools.product(port.legal_values, repeat=math.prod(port.shape)) for port in ports]
        vectors = list(itertools.product(*port_spaces))
        return {
            port.name: np.array([vector[place] for vector in vectors], dtype=object).reshape(-1, *port.shape)
            for place, port in enumerate(ports)
        }

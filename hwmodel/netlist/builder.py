"""The object that a datapath declares its ports, constants and names on."""

import math
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Literal

import numpy as np

from hwmodel.errors import DatapathError, HwmodelError
from hwmodel.fixed import Format
from hwmodel.fixed.raw import first_outside, subscript
from hwmodel.fixed.reals import round_fractions
from hwmodel.fixed.rounding import rounding_mode
from hwmodel.netlist import composition, constants, ops
from hwmodel.netlist.overrides import Overrides
from hwmodel.netlist.record import Corner, Named, Netlist
from hwmodel.netlist.registers import Registers
from hwmodel.netlist.signal import Signal
from hwmodel.netlist.sites import call_site, warn

NAME = re.compile(r"[a-z_][a-z0-9_]*(\.[a-z_][a-z0-9_]*)*")


class Builder:
    """Records one datapath. hwmodel makes it, and passes it to the datapath as the first argument."""

    def __init__(
        self,
        overrides: Overrides | None = None,
        declared: Netlist | None = None,
        inexact: frozenset[str] = frozenset(),
        inexact_registers: frozenset[str] = frozenset(),
    ) -> None:
        """With `overrides`, `declared` is what the same datapath recorded without them.

        In an instance, `inexact` names the inputs that need not be whole numbers of raw units in the twin.
        `inexact_registers` names such registers, as far as they are known.
        """
        self._inexact_inputs = inexact
        self._registers = Registers(self, inexact_registers)
        self._netlist = Netlist(declared=declared)
        self._overrides = overrides or Overrides()
        # A datapath is judged as it is declared: an override may make an exact signal inexact.
        self._overridden = declared is not None
        self._declared_casts = declared.casts() if declared else {}
        self._declared_bit_formats = iter(declared.bit_formats if declared else ())
        self._prefix = ""
        self._sites: dict[str, str] = {}

    def input(
        self,
        name: str,
        format: str | Format,
        shape: int | Sequence[int] = (),
        *,
        limits: tuple[int, int] | None = None,
        scale: object = None,
    ) -> Signal:
        """Declare an input port, and return its signal.

        Args:
            name: The port's name: a lower-case identifier, with no dot.
            format: The format of each element, such as "u8/0".
            shape: The shape of one transaction. The default is a single value.
            limits: The least and greatest legal raw values, if the format allows more: (1, 255) for a divisor.
            scale: A positive factor, or an array of them. Each element carries the quantity that it stands for
                times its factor, as AAN's coefficients do.
        """
        form = Format.parse(format)
        sizes = tuple(map(operator.index, shape if isinstance(shape, Sequence) else (shape,)))
        if min(sizes, default=1) < 1:
            raise HwmodelError(f"every length in a shape must be at least 1, not {sizes}")
        low, high = map(operator.index, limits or (form.min, form.max))
        if not form.min <= low <= high <= form.max:
            raise HwmodelError(f"limits must rise within {form.min} to {form.max} for {form}, not {limits}")
        ids = self._netlist.graph.add(ops.Input(self._port_name(name), low, high), math.prod(sizes))
        signal = Signal(self, ids.reshape(sizes), form, exact=name not in self._inexact_inputs)
        signal = self._name(signal, self._claim(name, scoped=False), "input")
        return self._scaled(signal, scale)

    def constant(
        self, name: str, values: object, *, frac: int | None = None, round: str = "half_away", real: object = None
    ) -> Signal:
        """Declare a constant or a table, which users can override by name, and return its signal.

        Args:
            name: The constant's name, within the current scope.
            values: A number or an array. Floats, Fractions and an `Fxp` are real values, and are rounded to `frac`
                fraction bits. Integers alone are raw.
            frac: The number of fraction bits. The default is 0, with a warning if the values are not whole.
            round: The rounding mode for real values.
            real: The real values that raw integers stand for. The twin uses these.
        """
        full = self._claim(name)
        format, mode, _ = self._overrides.parts(full)
        frac_is_given = frac is not None
        frac = Format(False, 1, frac if frac is not None else 0).frac  # Refuse an absurd count before 2**frac is taken.
        if isinstance(values, np.ndarray) and values.dtype.kind == "i" and not (format or mode) and real is None:
            raw, ideal = values, None  # A large table of integers needs no fractions.
        else:
            given = constants.exact_values(values, frac)
            if not frac_is_given and not self._overridden and any(value.denominator > 1 for value in given.flat):
                warn(
                    f"the constant {full} has fractions, and without frac= they are rounded to integers; "
                    "give its fraction bits, or frac=0 if that is meant"
                )
            ideal = given if real is None else np.broadcast_to(constants.exact_values(real, 0), given.shape)
            round = rounding_mode(round)
            if format or mode:
                given = ideal
                if format:
                    frac = format.frac
            elif constants.are_raw(values):
                round = "floor"  # They are exact, but `jam` would set their last bit.
            raw = round_fractions(given, frac, mode or round)
        units = raw if ideal is None else ideal * Fraction(2) ** frac
        raw = self._overrides.elements(full, raw)
        if raw.size == 0:
            raise HwmodelError(f"the constant {full} is empty; give it at least one value")
        if format and (index := first_outside(raw, format.min, format.max)) is not None:
            raise HwmodelError(
                f"{full}{subscript(index)} is {raw[index]}, which its override {format} cannot hold; "
                f"it needs {Format.holding(raw.min(), raw.max(), frac)}"
            )
        op = ops.Const(raw.reshape(-1), constants.twin_values(units, raw), full)
        ids = self._netlist.graph.add(op, raw.size).reshape(raw.shape)
        format = format or Format.holding(raw.min(), raw.max(), frac)
        return self._name(Signal(self, ids, format, op.real is None), full, "constant")

    def output(self, signal: Signal, name: str | None = None, *, scale: object = None) -> Signal:
        """Declare an output port, and return its signal.

        Args:
            signal: The signal that drives the port.
            name: The port's name, with no dot. The default is the signal's own name.
            scale: The factor that each element carries, as for `input`.
        """
        self._require_own(signal)
        if name is not None and name != signal.name:
            signal = self._name(signal, self._claim(self._port_name(name), scoped=False), "signal")
        if signal.name is None:
            raise HwmodelError('an output needs a name; write d.output(signal, "name"), or cast the signal')
        if signal.name in self._netlist.outputs or self._netlist.signals[signal.name].kind in ("input", "constant"):
            raise HwmodelError(f'{signal.name} is already a port or a constant; write d.output(signal, "other")')
        self._netlist.outputs.append(self._port_name(signal.name))
        return self._scaled(signal, scale)

    def instance(
        self, name: str, model: object, inputs: Mapping[str, Signal], /, **parameters: object
    ) -> dict[str, Signal]:
        """Use another model inside this one, and return its outputs by name.

        Args:
            name: The instance's name, within the current scope. It is the prefix of every name inside.
            model: A built-in name, a datapath, a built model, `file.py:name`, or the path of a spec. A path starts
                from the folder of the file that calls this.
            inputs: A signal for each input port, which must hold its every value. Axes before the port's own give
                a copy of the model for each element, and the outputs have those axes too.
            **parameters: The model's own, and `preset` and `overrides` as for `hwmodel.build`.
        """
        return composition.record_instance(self, self._prefix + self._checked_name(name), model, inputs, parameters)

    def state(
        self, name: str, format: str | Format, shape: int | Sequence[int] = (), *, reset: object = 0, delay: int = 1
    ) -> Signal:
        """Declare a register, which carries a value from one transaction to the next, and return its present value.

        Args:
            name: The register's name, within the current scope. Its tap shows the value that `update` gives it.
            format: The format of each element.
            shape: Its shape. The default is a single value.
            reset: Its value after a reset: a number or an array. As for a constant, integers alone are raw.
            delay: How many transactions pass before a value comes back. With more than 1, it is a delay line.
        """
        return self._registers.declare(name, Format.parse(format), shape, reset, delay)

    def update(
        self,
        register: Signal,
        value: Signal,
        *,
        round: str | None = None,
        overflow: str = "error",
        keep_round: bool = False,
        keep_overflow: bool = False,
    ) -> Signal:
        """Give a register its next value, and return that value in the register's format.

        Args:
            register: What `state` returned.
            value: The next value.
            round, overflow, keep_round, keep_overflow: As for `Signal.cast`.
        """
        self._require_own(value)
        return self._registers.update(register, value, round, overflow, keep_round, keep_overflow)

    def delay(self, name: str, signal: Signal, length: int = 1, *, reset: object = 0) -> Signal:
        """Return a signal as it was some transactions earlier. The delay line is a register in the signal's format.

        Args:
            name: The register's name, within the current scope.
            signal: The signal.
            length: How many transactions earlier.
            reset: What it gives until so many have passed, as for `state`.
        """
        self._require_own(signal)
        earlier = self.state(name, signal.format, signal.shape, reset=reset, delay=length)
        self.update(earlier, signal)
        return earlier

    def word(self, name: str, fields: Sequence[Signal]) -> None:
        """Declare a packed word that users can tap. It is only a layout, so it may have any width.

        Args:
            name: The word's name, within the current scope.
            fields: Named signals of one shape, most significant first.
        """
        for field in fields:
            self._require_own(field)
        if not fields or any(field.name is None or field.shape != fields[0].shape for field in fields):
            raise HwmodelError("a word's fields must be named signals, all of one shape")
        self._netlist.words[self._claim(name)] = tuple(str(field.name) for field in fields)

    def corner(self, purpose: str, /, **inputs: object) -> None:
        """Add input vectors to every pack.

        Args:
            purpose: What the vectors test, in a few words.
            **inputs: For each input port, raw integers of shape (n, *port shape).
        """
        self._netlist.corners.append(Corner(str(purpose), inputs, call_site()))

    @contextmanager
    def scope(self, name: str) -> Iterator[None]:
        """Put a prefix on every name given inside a `with` block, except the names of ports.

        Args:
            name: The prefix. In the scope "rows", the name "out" becomes "rows.out".
        """
        outer = self._prefix
        self._prefix = f"{outer}{self._checked_name(name)}."
        try:
            yield
        finally:
            self._prefix = outer

    def _declared_format(self, signal: Signal) -> Format:
        """Return the format without overrides of the next signal whose bits the datapath reads."""
        format = next(self._declared_bit_formats, signal.format)
        self._netlist.bit_formats.append(format)
        return format

    @staticmethod
    def _checked_name(name: str) -> str:
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise HwmodelError(f"a name is lower-case identifiers joined by dots, such as rows.out, not {name!r}")
        return name

    def _port_name(self, name: str) -> str:
        if "." in self._checked_name(name):
            raise HwmodelError(f"a port's name has no dot, and {name} has; give the port a name of its own")
        if name in ("valid", "ready"):
            raise HwmodelError(f"in_{name} and out_{name} are the testbench's handshake; give the port another name")
        return name

    def _claim(self, name: str, scoped: bool = True, site: str = "") -> str:
        """Reserve a name, and return it in full. `site` is where it was given, if not by the running code."""
        full = (self._prefix if scoped else "") + self._checked_name(name)
        if full in self._sites:
            raise HwmodelError(
                f"the name {full!r} is already used at {self._sites[full]}; "
                'choose another, or put each use in its own `with d.scope("..."):`'
            )
        self._sites[full] = site or call_site()
        return full

    def _name(self, signal: Signal, full: str, kind: Literal["input", "constant", "cast", "signal"]) -> Signal:
        wires = self._netlist.graph.wires(signal._ids)
        site = self._sites[full]
        self._netlist.signals[full] = Named(full, kind, signal.format, signal.shape, wires, site, signal._exact)
        return Signal(self, signal._ids, signal.format, signal._exact, full)

    def _scaled(self, port: Signal, scale: object) -> Signal:
        """Record the port's scale, unless it is 1 throughout, and return the port."""
        factors = np.broadcast_to(np.asarray(1 if scale is None else scale, float), port.shape)
        if not (np.isfinite(factors) & (factors > 0)).all():
            raise HwmodelError("a port's scale must be positive and finite")
        if (factors != 1).any():
            self._netlist.scales[str(port.name)] = tuple(factors.reshape(-1).tolist())
        return port

    def _require_own(self, signal: object) -> None:
        if not isinstance(signal, Signal):
            raise HwmodelError(f"expected a signal, not {type(signal).__name__}; join several with hw.stack")
        if signal.builder is not self:
            raise HwmodelError("this signal is from another build; keep no signals in globals or caches")


def netlist_of(builder: Builder) -> Netlist:
    """Return what has been recorded on a builder."""
    return builder._netlist


def inexact_registers_of(builder: Builder) -> frozenset[str]:
    """Return the registers whose twin gets values that are not whole. Refuse one that has no update."""
    if builder._registers.waiting:
        name, _ = next(iter(builder._registers.waiting.values()))
        raise DatapathError(f"{builder._sites[name]}: the register {name} has no next value; give it one with d.update")
    return frozenset(builder._registers.inexact)

"""What the readers of the two languages have in common."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from hwmodel.dut.ports import Module
from hwmodel.errors import HwmodelError


class UnreadableSourceError(HwmodelError):
    """The ports cannot be read from the source. A simulator might still accept it, so a caller may go on."""


class Design(Protocol):
    """The parsed source files of a design."""

    def names(self) -> list[str]:
        """Return the names of the modules or entities, in the order of the files."""

    def is_instantiated(self, name: str) -> bool:
        """Return whether any other module or entity has an instance of this one."""

    def module(self, top: str, parameters: Mapping[str, str], signals: Iterable[str]) -> Module:
        """Return the ports of `top` for these values of its parameters, and the signals at these paths."""

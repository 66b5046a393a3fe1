"""The design's source files, and how to build them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

VERILOG_STANDARDS = ("1995", "2001", "2005", "2012")
VHDL_STANDARDS = ("87", "93", "2002", "2008")


def is_vhdl_file(file: Path) -> bool:
    """Return whether the file's name says that it is VHDL."""
    return file.suffix.lower() in (".vhd", ".vhdl")


@dataclass(frozen=True)
class Sources:
    """The user's RTL, and how to read it.

    Attributes:
        files: The source files.
        defines: Macros, each as "NAME" or "NAME=VALUE".
        includes: Folders in which to look for included files. The folder of each source file is searched too.
        libraries: Folders in which to look for a module that no file defines, as with `-y`.
        standard: One of `VERILOG_STANDARDS` for the `.v` files, or of `VHDL_STANDARDS`; or "" for the newest.
        relaxed: Whether to accept VHDL that breaks the standard in ways that most tools allow.
        arguments: Further arguments, by the name of a simulator for its compiler, or with "_run" added for its run.
    """

    files: Sequence[Path]
    defines: Sequence[str] = ()
    includes: Sequence[Path] = ()
    libraries: Sequence[Path] = ()
    standard: str = ""
    relaxed: bool = True
    arguments: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def is_vhdl(self) -> bool:
        """Whether the design is in VHDL."""
        return bool(self.files) and is_vhdl_file(self.files[0])

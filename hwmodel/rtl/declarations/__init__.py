"""Reading a design's ports and parameters from its source, in Verilog, SystemVerilog or VHDL."""

from collections.abc import Iterable, Mapping

from hwmodel.dut.ports import Module
from hwmodel.dut.sources import Sources, is_vhdl_file
from hwmodel.errors import HwmodelError
from hwmodel.rtl.declarations.design import Design, UnreadableSourceError
from hwmodel.rtl.declarations.vhdl import VhdlDesign

__all__ = ["UnreadableSourceError", "all_modules", "read_module", "top_modules"]


def read_module(sources: Sources, top: str, parameters: Mapping[str, str], signals: Iterable[str] = ()) -> Module:
    """Return the ports and parameters of a module or an entity.

    Args:
        sources: The design's files.
        top: The name of the module or the entity.
        parameters: Values that replace the defaults, as text in the design's language, such as `8` or `"abc"`.
        signals: Hierarchical paths below the top, such as `g[1].u.z`. A signal whose type cannot be told is left out
            of the result, and so is a VHDL signal that is not found.

    Raises:
        UnreadableSourceError: If the ports cannot be read here, though a simulator might accept the source.
    """
    return _parse(sources).module(top, parameters, signals)


def top_modules(sources: Sources) -> list[str]:
    """Return the modules or entities in `sources` that no other instantiates, in the order of the files."""
    design = _parse(sources)
    return [name for name in design.names() if not design.is_instantiated(name)]


def all_modules(sources: Sources) -> list[str]:
    """Return every module or entity in `sources`. Those that no other instantiates come first."""
    design = _parse(sources)
    return sorted(design.names(), key=design.is_instantiated)


def _parse(sources: Sources) -> Design:
    if not sources.files:
        raise HwmodelError("the design has no source files; name at least one")
    for file in sources.files:
        if is_vhdl_file(file) != sources.is_vhdl:
            raise UnreadableSourceError(
                f"{file}: is not in the language of {sources.files[0]}; give only Verilog files or only VHDL files"
            )
    if sources.is_vhdl:
        return VhdlDesign(sources)
    from hwmodel.rtl.declarations.verilog import VerilogDesign  # Only Verilog should pay for loading pyslang.

    return VerilogDesign(sources)

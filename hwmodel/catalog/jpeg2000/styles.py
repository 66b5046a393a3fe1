"""The code-block styles (ITU-T T.800, Table A.19), and the contexts that pass between the coders."""

from typing import Annotated, Literal, get_args

StyleName = Literal["bypass", "reset", "terminate", "causal", "predictable", "segmentation"]
Style = Annotated[tuple[StyleName, ...] | None, "code-block styles, as in reset,terminate,causal"]

NAMES: tuple[StyleName, ...] = get_args(StyleName)
BYPASS, RESET, TERMINATE, CAUSAL, PREDICTABLE, SEGMENTATION = (1 << place for place in range(len(NAMES)))
NEEDS_PASS_ENDS = BYPASS | RESET | TERMINATE
HAS_SEGMENTS = BYPASS | TERMINATE

# Contexts 0 to 8 are for significance, and 9 to 13 for signs. The last two are hwmodel's own.
REFINE, RUN, UNIFORM, RAW, END_OF_PASS = 14, 17, 18, 19, 20
MOST_LEVELS = 4096
MOST_PLANES = 60
MOST_PASSES = 3 * MOST_PLANES - 2


def flags_of(style: tuple[StyleName, ...] | None) -> int:
    """Return the byte that a COD segment has for these styles."""
    return sum(1 << NAMES.index(name) for name in set(style or ()))


def names_of(flags: int) -> tuple[StyleName, ...] | None:
    """Undo `flags_of`."""
    return tuple(name for place, name in enumerate(NAMES) if flags >> place & 1) or None

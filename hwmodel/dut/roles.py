"""What a control pin can be for."""

from enum import StrEnum


class Role(StrEnum):
    """The role of a control pin. Its value is the name in a design file, without the `@`."""

    CLOCK = "clock"
    RESET = "reset"
    ENABLE = "enable"
    IN_VALID = "in.valid"
    IN_READY = "in.ready"
    IN_FIRST = "in.first"
    IN_LAST = "in.last"
    IN_ROW_FIRST = "in.row_first"
    IN_ROW_LAST = "in.row_last"
    IN_INDEX = "in.index"
    OUT_VALID = "out.valid"
    OUT_READY = "out.ready"
    OUT_FIRST = "out.first"
    OUT_LAST = "out.last"
    OUT_ROW_FIRST = "out.row_first"
    OUT_ROW_LAST = "out.row_last"
    OUT_INDEX = "out.index"

    @property
    def is_driven(self) -> bool:
        """Whether the bench drives it, so that it is an input of the design."""
        if self is Role.IN_READY:
            return False
        return self is Role.OUT_READY or not self.startswith("out.")

    @property
    def is_index(self) -> bool:
        """Whether it is a number. Every other role is one bit."""
        return self in (Role.IN_INDEX, Role.OUT_INDEX)

    @property
    def signal(self) -> str:
        """Its name in a bench, such as `in_valid`."""
        return self.replace(".", "_")


FLAGS = ("first", "last", "row_first", "row_last")
"""The one-bit roles that each side has beside its handshake."""

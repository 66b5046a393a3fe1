"""The values of a design's parameters or generics, as text in its language."""

import re
from collections.abc import Mapping

from hwmodel.dut.interface import IDENTIFIER
from hwmodel.dut.tables import Table
from hwmodel.errors import HwmodelError

_LITERAL = re.compile(r"""[\w.'+-]+|[bBoOxX]"\w*\"""", re.ASCII)
_NUMBER = re.compile(r"""[-+]?\d[\w.']*|'\w+'?|[bBoOxX]"\w*"|true|false""", re.ASCII | re.IGNORECASE)
_STRING = re.compile(r'"[ !#-\[\]-~]*"')


def parameter_texts(table: Table, types: Mapping[str, str], is_vhdl: bool) -> dict[str, str]:
    """Return each value under `[parameters]`. `types` are those that the design declares, as far as they are known."""
    kinds = {name.lower(): kind for name, kind in types.items()}
    texts = {}
    for name, value in table.content.items():
        text = _text_of(value, types.get(name, kinds.get(name.lower(), "")), is_vhdl)
        if not IDENTIFIER.fullmatch(name) or not (_LITERAL.fullmatch(text) or _STRING.fullmatch(text)):
            with table.at(name):
                raise HwmodelError(
                    f"a parameter takes a number, a name, or ASCII text with no quote or backslash; not {name}={value}"
                )
        texts[name] = text
    return texts


def _text_of(value: object, kind: str, is_vhdl: bool) -> str:
    if isinstance(value, bool):
        return str(value).lower() if is_vhdl else str(int(value))
    if not isinstance(value, str | int | float):
        return ""
    text = str(value)
    if text.startswith('"'):
        return text
    if kind == "string":
        return f'"{text}"'
    if is_vhdl and kind in ("logic", "vector") and re.fullmatch("[01]+", text):
        return f"'{text}'" if kind == "logic" else f'"{text}"'
    if is_vhdl and kind == "boolean" and text in ("0", "1"):
        return str(text == "1").lower()
    if not is_vhdl and text.lower() in ("true", "false"):
        return str(int(text.lower() == "true"))
    is_name_of_a_value = is_vhdl and _LITERAL.fullmatch(text) and (kind or "." in text)
    return text if _NUMBER.fullmatch(text) or is_name_of_a_value else f'"{text}"'

"""Splitting VHDL text into tokens, and stepping through them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hwmodel.rtl.declarations.design import UnreadableSourceError

_TOKEN = re.compile(
    r"""(?P<skipped>  \s+ | --[^\n]* | /\*.*?\*/ | `[^\n]* )
      | (?P<name>     [^\W\d_]\w* | \\(?:[^\\\n]|\\\\)+\\ )
      | (?P<number>   \d[\d_]* (?:\#[\w.]+\#|\.[\d_]+)? (?:[eE][-+]?\d+)? )
      | (?P<text>     "(?:[^"\n]|"")*" | (?<![\w)])'.' )  # After a name, a tick starts an attribute.
      | (?P<symbol>   := | => | <= | >= | /= | \*\* | <> | . )""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    """A word or a symbol.

    Attributes:
        kind: "name" (also a keyword), "number", "text" or "symbol".
        key: What to compare: the text, in lower case unless its case matters.
        text: The text as it is written. An extended identifier is without its backslashes.
        file: The file that has it.
        line: Its line in the file.
    """

    kind: str
    key: str
    text: str
    file: str
    line: int

    @property
    def place(self) -> str:
        """Its place, as `file:line`."""
        return f"{self.file}:{self.line}"


Tokens = Sequence[Token]


def tokenize(source: str, file: str = "") -> list[Token]:
    """Return the tokens of VHDL text, without its comments."""
    tokens = []
    line = 1
    for match in _TOKEN.finditer(source):
        kind, text = str(match.lastgroup), match[0]
        if kind == "skipped":
            line += text.count("\n")
        elif kind == "name" and text.startswith("\\"):
            tokens.append(Token(kind, text, text[1:-1].replace("\\\\", "\\"), file, line))
        else:
            tokens.append(Token(kind, text if kind == "text" else text.lower(), text, file, line))
    return tokens


def split(tokens: Tokens, separator: str) -> list[Tokens]:
    """Split at each `separator` that is outside parentheses."""
    cursor = Cursor(tokens)
    parts = [cursor.until(separator)]
    while cursor.accept(separator):
        parts.append(cursor.until(separator))
    return parts


class Cursor:
    """A position in a list of tokens."""

    def __init__(self, tokens: Tokens, position: int = 0) -> None:
        self._tokens = tokens
        self._position = position

    def peek(self, ahead: int = 0) -> str:
        """Return the key of the next token or of a later one, or "" past the end."""
        position = self._position + ahead
        return self._tokens[position].key if position < len(self._tokens) else ""

    def is_at_name(self) -> bool:
        """Return whether the next token is a name or a keyword."""
        return bool(self.peek()) and self._tokens[self._position].kind == "name"

    def take(self) -> Token:
        """Step over the next token, and return it."""
        if not self.peek():
            raise self.error("more")
        self._position += 1
        return self._tokens[self._position - 1]

    def accept(self, *keys: str) -> str:
        """Step over the next token if it is one of `keys`, and return its key. Otherwise return ""."""
        return self.take().key if self.peek() in keys else ""

    def expect(self, key: str) -> None:
        """Step over the next token, which must be `key`."""
        if not self.accept(key):
            raise self.error(repr(key))

    def name(self) -> Token:
        """Step over the next token, which must be a name, and return it."""
        if not self.is_at_name():
            raise self.error("a name")
        return self.take()

    def selected_name(self) -> list[Token]:
        """Step over a name such as `work.sizes.WIDTH`, and return its parts."""
        parts = [self.name()]
        while self.accept("."):
            parts.append(self.take())
        return parts

    def until(self, *keys: str) -> Tokens:
        """Return the tokens before the first of `keys` outside parentheses, or all that are left, and stop there."""
        start = self._position
        depth = 0
        while (key := self.peek()) and (depth > 0 or key not in keys):
            if key == "(":
                depth += 1
            elif key == ")":
                depth -= 1
            self._position += 1
        return self._tokens[start : self._position]

    def parenthesized(self) -> Tokens:
        """Step over a pair of parentheses, and return what is between them."""
        self.expect("(")
        inside = self.until(")")
        self.expect(")")
        return inside

    def error(self, expected: str) -> UnreadableSourceError:
        """Return the error for finding something other than what is `expected` here."""
        if not self._tokens:
            return UnreadableSourceError(f"expected {expected}, but found nothing; check the VHDL")
        token = self._tokens[min(self._position, len(self._tokens) - 1)]
        relation = "before" if self.peek() else "after"
        return UnreadableSourceError(f"{token.place}: expected {expected} {relation} {token.text!r}; check the VHDL")

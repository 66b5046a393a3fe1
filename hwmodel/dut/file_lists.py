"""Expanding the names of source files, which may be globs or the `.f` lists that simulators read."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from hwmodel.dut.sources import Sources
from hwmodel.errors import HwmodelError, located
from hwmodel.files import read_text

# Two slashes inside a word, as in $ROOT//a.v, are part of a path unless a space follows them.
_WORD_OR_COMMENT = re.compile(
    r"""(?P<comment> (?://|\#)[^\n]* | /\*(?![*./]).*?\*/ | /\*\*+\s.*?\*/ | \\$ )
      | (?: "[^"\n]*" | (?!//\s)\S )+""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_VARIABLE = re.compile(r"\$(?:(\w+)|\{(\w+)\}|\((\w+)\))")
_JOINED_OPTIONS = ("-I", "-D", "-y")  # Their value may follow with no space.
_OPTIONS = (*_JOINED_OPTIONS, "-f", "-F", "-v")
_PLUS_OPTIONS = ("+incdir+", "+define+", "+libext+")


def expand_sources(entries: Iterable[str], folder: Path) -> Sources:
    """Return the sources that `entries` name, in order and with no file twice.

    Args:
        entries: Files, globs such as `rtl/**/*.v`, and file lists, whose names end in `.f`. A relative path in a list
            is looked for beside the list, and then in the current folder.
        folder: The folder to which the entries are relative.
    """
    collector = _Collector()
    for entry in entries:
        collector.add_entry(entry, [folder])
    return Sources(
        files=_distinct(collector.files),
        defines=tuple(collector.defines),
        includes=_distinct(collector.includes),
        libraries=_distinct(collector.libraries),
    )


class _Collector:
    """What the entries and lists have named so far."""

    def __init__(self) -> None:
        self.files: list[Path] = []
        self.defines: list[str] = []
        self.includes: list[Path] = []
        self.libraries: list[Path] = []
        self._open_lists: list[Path] = []

    def add_entry(self, entry: str, folders: Sequence[Path]) -> None:
        """Add a file, a glob or a list, from the first of `folders` that has it."""
        for file in _find_files(entry, folders):
            if file.suffix.lower() == ".f":
                self._add_list(file)
            else:
                self.files.append(file)

    def _add_list(self, file: Path) -> None:
        if file.resolve() in self._open_lists:
            raise HwmodelError(f"the list {file} includes itself; remove this entry")
        self._open_lists.append(file.resolve())
        folders = [file.parent, Path()]
        words = _words(read_text(file))
        for line, word in words:
            with located(f"{file}:{line}"):
                if word in _OPTIONS:
                    _, value = next(words, (line, ""))
                    self._add_option(word, _substitute(value), folders)
                else:
                    self._add_word(_substitute(word), folders)
        self._open_lists.pop()

    def _add_word(self, word: str, folders: Sequence[Path]) -> None:
        if word.startswith(_PLUS_OPTIONS):
            name, *values = re.findall(r'(?:"[^"]*"|[^+])+', word)
            if name == "incdir":
                self.includes += [_find_folder(value, folders) for value in values]
            elif name == "define":
                self.defines += values
        elif word.startswith(_JOINED_OPTIONS):
            self._add_option(word[:2], word[2:], folders)
        elif word.startswith(("-", "+")):
            known = ", ".join(_OPTIONS + _PLUS_OPTIONS)
            raise HwmodelError(
                f"unknown option {word!r}; a file list may have {known}. Give any other as an argument of the simulator"
            )
        else:
            self.add_entry(word.strip('"'), folders)

    def _add_option(self, name: str, value: str, folders: Sequence[Path]) -> None:
        if not value:
            raise HwmodelError(f"{name} has no value; put one after it")
        if name == "-D":
            self.defines.append(value)
        elif name == "-I":
            self.includes.append(_find_folder(value, folders))
        elif name == "-y":
            self.libraries.append(_find_folder(value, folders))
        elif name == "-v":
            self.files += _find_files(value.strip('"'), folders)
        else:
            for file in _find_files(value.strip('"'), folders):
                self._add_list(file)


def _words(text: str) -> Iterator[tuple[int, str]]:
    """Yield each word outside the comments, with its line number."""
    line, position = 1, 0
    for match in _WORD_OR_COMMENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        if not match["comment"]:
            yield line, match[0]


def _substitute(word: str) -> str:
    """Replace the environment variables in a word by their values."""

    def value(match: re.Match[str]) -> str:
        name = match[1] or match[2] or match[3]
        if name not in os.environ:
            raise HwmodelError(f"the environment variable {name} is not set; set it, or write its value here")
        return os.environ[name]

    return _VARIABLE.sub(value, word)


def _find_files(entry: str, folders: Sequence[Path]) -> list[Path]:
    """Return the file that has this name, or else those that match it as a glob."""
    is_glob = any(character in entry for character in "*?[")
    for folder in folders:
        if os.path.isfile(folder / entry):  # noqa: PTH113 - Path.is_file raises for a name that is too long.
            return [folder / entry]
        if is_glob:
            names = glob.glob(entry, root_dir=folder, recursive=True)  # noqa: PTH207 - It may be absolute.
            if files := sorted(folder / name for name in names if (folder / name).is_file()):
                return files
    path = folders[0] / entry
    if is_glob:
        raise HwmodelError(f"{path}: matches no file; check the pattern")
    if os.path.isdir(path):  # noqa: PTH112
        raise HwmodelError(f"{path}: is a folder; name the files in it, as in {Path(entry) / '*.v'}")
    raise HwmodelError(f"{path}: no such file; check the path")


def _find_folder(entry: str, folders: Sequence[Path]) -> Path:
    candidates = [folder / entry.strip('"') for folder in folders]
    for path in candidates:
        if os.path.isdir(path):  # noqa: PTH112
            return path
    raise HwmodelError(f"{candidates[0]}: no such folder; check the path")


def _distinct(paths: Iterable[Path]) -> tuple[Path, ...]:
    """Return the paths without any that leads to the same place as an earlier one."""
    first: dict[Path, Path] = {}
    for path in paths:
        first.setdefault(path.resolve(), path)
    return tuple(first.values())

"""JUnit XML, which CI servers read."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from hwmodel.errors import HwmodelError
from hwmodel.files import write_bytes


class Case(NamedTuple):
    """`text` says why it did not pass; its first line is the headline."""

    name: str
    outcome: Literal["passed", "failure", "error", "skipped"]
    text: str = ""


@contextmanager
def recording(path: Path | None, suite: str) -> Iterator[list[Case]]:
    """Write the cases added inside. Bad input and a killed run are recorded too, so no old report stands as a pass."""
    cases: list[Case] = []
    if path and path.is_file():
        record_error(path, suite, "the run did not finish")
    try:
        yield cases
    except HwmodelError as error:
        record_error(path, suite, str(error))
        raise
    _write(path, suite, cases)


def record_error(path: Path | None, suite: str, message: str) -> None:
    """Write a report whose one case is an error, if there is a `path`."""
    _write(path, suite, [Case(suite, "error", message)])


def _write(path: Path | None, suite: str, cases: Iterable[Case]) -> None:
    if path is None:
        return
    root = ElementTree.Element("testsuites")
    group = ElementTree.SubElement(root, "testsuite", name=_legal(suite))
    for case in cases:
        element = ElementTree.SubElement(group, "testcase", classname=_legal(suite), name=_legal(case.name))
        if case.outcome != "passed":
            text = _legal(case.text)
            ElementTree.SubElement(element, case.outcome, message=text.partition("\n")[0]).text = text
    for key, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        group.set(key, str(len(group.findall(f".//{tag}"))))
    ElementTree.indent(root)
    write_bytes(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _legal(text: str) -> str:
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)

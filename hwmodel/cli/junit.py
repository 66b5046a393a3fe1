"""JUnit XML, which CI servers read."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from hwmodel.errors import HwmodelError
from hwmodel.files import write_bytes
from hwmodel.packs.compare import Verdict


class Case(NamedTuple):
    """`text` says why it did not pass; its first line is the headline."""

    name: str
    outcome: Literal["passed", "failure", "error", "skipped"]
    text: str = ""


def port_cases(verdicts: Iterable[Verdict], diagnosis: Iterable[str]) -> list[Case]:
    """A case for each port."""
    more = list(diagnosis)
    return [Case(v.name, "passed" if v.passed else "failure", "\n".join([*v.lines(), *more])) for v in verdicts]


@contextmanager
def recording(path: Path | None, suite: str) -> Iterator[list[Case]]:
    """Write the cases added inside. Bad input and a killed run are recorded too, so no old report stands as a pass."""
    cases: list[Case] = []
    if path and path.is_file():
        _write(path, suite, [Case(suite, "error", "the run did not finish")])
    try:
        yield cases
    except HwmodelError as error:
        _write(path, suite, [Case(suite, "error", str(error))])
        raise
    _write(path, suite, cases)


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

"""The manual's examples run, and its links lead somewhere."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.paths import ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def with_blocks(language):
    blocks = {name: re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL) for name, page in PAGES.items()}
    return [pytest.param("".join(found), id=name) for name, found in blocks.items() if found]


@pytest.mark.parametrize("text", with_blocks("pycon"))
def test_python_examples_print_what_they_show(text):
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "page", None, 0))
    assert results.attempted
    assert not results.failed


@pytest.mark.parametrize("text", with_blocks("console"))
def test_commands_print_what_they_show(text, tmp_path, program):
    if "hwmodel sim" in text:
        program("iverilog")
    for name in ("docs", "tests"):
        (tmp_path / name).symlink_to(ROOT / name)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, _, shown = step.partition("\n")
        done = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
        pattern = re.escape(shown).replace("\\.\\.\\.\\\n", ".*").replace("\\.\\.\\.", ".*")
        assert re.fullmatch(pattern, done.stderr + done.stdout, re.DOTALL), f"{command}\n{done.stderr}{done.stdout}"
        assert (done.returncode == 0) == (not re.search("^(FAIL|error)", shown, re.MULTILINE)), command


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

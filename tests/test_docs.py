"""The manual's examples run, and its links lead somewhere."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

from tests.paths import EXAMPLES, ROOT

PAGES = {
    page.name: page for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
}
PROGRESS = re.compile(r"^[\d,]+ of [\d,]+ \w+\n", re.MULTILINE)  # A command shows it only on a slow machine.
FAILURE = re.compile("^(FAIL|DIFFERS|UNDECIDED|error)", re.MULTILINE)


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
    if "hwmodel sim" in text or "iverilog" in text:
        program("iverilog")
    for name in ("docs", "tests"):
        (tmp_path / name).symlink_to(ROOT / name)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, _, shown = step.partition("\n")
        done = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
        pattern = re.escape(shown).replace("\\.\\.\\.\\\n", ".*").replace("\\.\\.\\.", ".*")
        printed = PROGRESS.sub("", done.stderr) + done.stdout
        assert re.fullmatch(pattern, printed, re.DOTALL), f"{command}\n{printed}"
        assert (done.returncode != 0) == bool(FAILURE.search(shown)), command


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_page_on_testing_shows_a_whole_file_that_passes(tmp_path):
    example = EXAMPLES / "test_filter.py"
    assert example.read_text() in PAGES["testing.md"].read_text()
    (tmp_path / example.name).write_text(example.read_text())
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert "3 passed" in done.stdout, done.stdout


def test_the_notebook_does_the_three_jobs(tmp_path, program):
    program("iverilog")
    notebook = nbformat.read(EXAMPLES / "three_jobs.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path))
    views = [
        output.get("data", {}).get("text/html", "") for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    for shown in ("vectors on Icarus Verilog", "rounds floor instead of half_up", "cheaper", "0 passed, 1 failed"):
        assert shown in "".join(views)

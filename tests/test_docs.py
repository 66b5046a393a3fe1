"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import subprocess
import sys

import nbclient
import nbformat
import pytest

from manual import figures, reference
from manual.examples import Shell, steps
from tests.paths import EXAMPLES, ROOT

PAGES = {
    page.name: page for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
}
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
    if "hwmodel prove" in text:
        program("yosys")
    shell = Shell(tmp_path)
    for step in steps(text):
        status, printed = shell.run(step.command)
        assert step.matches(printed), f"{step.command}\n{printed}"
        assert (status != 0) == bool(FAILURE.search(step.shown)), step.command


def test_the_reference_pages_are_those_of_the_code():
    stale = [path.name for path, text in reference.pages().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run python -m manual.reference"


def test_the_script_draws_every_picture_with_the_same_words(tmp_path):
    def words(folder):
        return {path.name: re.findall(r">([^<]*)</text>", path.read_text()) for path in folder.iterdir()}

    figures.draw_all(tmp_path)
    assert words(tmp_path) == words(ROOT / "docs" / "figures"), "run python -m manual.figures"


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

import contextlib
import hashlib
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from hwmodel.checking.fitting import closest
from hwmodel.cli import main
from tests.paths import ROOT

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("quick"), derandomize=False, max_examples=3000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"in CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def unasked_search(monkeypatch):
    """Many tests plant faults that no model has, so the search that follows a failure is cut short in this process."""
    monkeypatch.setattr(closest, "QUICK", closest.QUICK._replace(effort=20_000, tasks=1, tidying_effort=0))


@pytest.fixture(scope="session")
def shared():
    """The folder of public test files."""
    folder = Path(os.environ.get("HWMODEL_TEST_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        pytest.skip("the public test files are absent; set HWMODEL_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def program():
    """Skip unless an outside program is installed."""

    def require(name, package=None):
        if not shutil.which(name):
            pytest.skip(f"{name} is not installed (apt-get install {package or name})")

    return require


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder, and require its exit status, unless None. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0, stdin=None):
        result = CliRunner().invoke(main, [str(word) for word in words], stdin, catch_exceptions=False)
        assert result.exit_code in ((0, 1, 2) if status is None else (status,)), result.output
        return result

    return run


@pytest.fixture(scope="session")
def default_pack(tmp_path_factory):
    """The folder of the pack that `vectors` writes for these words, made once for all the test processes."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if os.environ.get("PYTEST_XDIST_WORKER") else root

    def make(*words):
        folder = root / "packs" / hashlib.sha256(repr(words).encode()).hexdigest()[:16]
        if not folder.exists():
            draft = tmp_path_factory.mktemp("draft") / "pack"
            result = CliRunner().invoke(main, ["vectors", *words, "-o", str(draft)], catch_exceptions=False)
            assert result.exit_code == 0, result.output
            folder.parent.mkdir(exist_ok=True)
            with contextlib.suppress(OSError):  # Another process was first.
                draft.rename(folder)
        return folder

    return make

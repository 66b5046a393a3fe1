"""Run the manual's `console` examples. `python -m manual.examples PAGE...` writes their real output into the pages."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
PROGRESS = re.compile(r"^[\d,]+ (of [\d,]+ \w+|cycles)\n", re.MULTILINE)  # A command shows it only on a slow machine.
HEAD_LINES, TAIL_LINES = 14, 6
LONGEST_LINE = 200


class Step(NamedTuple):
    """A `command`, and the output that is `shown` for it. In that, `...` stands for any text."""

    command: str
    shown: str

    def matches(self, printed: str) -> bool:
        pattern = re.escape(self.shown).replace("\\.\\.\\.\\\n", ".*").replace("\\.\\.\\.", ".*")
        return re.fullmatch(pattern, printed, re.DOTALL) is not None


def steps(text: str) -> list[Step]:
    parts = (step.partition("\n") for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:])
    return [Step(command, shown) for command, _, shown in parts]


class Shell:
    """Runs a page's commands in a folder that looks like the checkout."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        for name in ("docs", "tests"):
            (folder / name).symlink_to(ROOT / name)

    def run(self, command: str) -> tuple[int, str]:
        """Return the exit status, and what was printed."""
        environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(command, shell=True, cwd=self._folder, env=environment, capture_output=True, text=True)
        return done.returncode, PROGRESS.sub("", done.stderr) + done.stdout


def shortened(printed: str) -> str:
    lines = [line if len(line) <= LONGEST_LINE else line[:120] + "..." for line in printed.splitlines()]
    if len(lines) > HEAD_LINES + TAIL_LINES + 4:
        lines[HEAD_LINES:-TAIL_LINES] = ["..."]
    return "".join(f"{line}\n" for line in lines)


def refresh(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        shell = Shell(Path(folder))

        def with_real_output(block: re.Match[str]) -> str:
            return "".join(f"$ {command}\n{shortened(shell.run(command)[1])}" for command, _ in steps(block[0]))

        page.write_text(BLOCK.sub(with_real_output, page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))

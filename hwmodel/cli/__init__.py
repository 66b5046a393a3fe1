"""The command line. Each command parses its options, calls the function of the same name, and prints the result."""

import gc
import importlib
import signal
import sys
import threading
import warnings
from typing import Any

import click

from hwmodel.errors import HwmodelError, unknown
from hwmodel.spelling import on_command_line
from hwmodel.version import __version__

_MODULE_OF_COMMAND = {
    **dict.fromkeys(["list", "describe", "run"], "models"),
    "connect": "rtl",
    "vectors": "packs",
    "check": "checks",
    **dict.fromkeys(["sim", "prove"], "rtl"),
    **dict.fromkeys(["score", "regress"], "packs"),
    **dict.fromkeys(["widths", "accuracy", "sweep", "search"], "bit_widths"),
    "export": "models",
    **dict.fromkeys(["encode", "decode", "compare", "bands", "spectrum"], "images"),
}
"""In the order of the help. A module loads only when one of its commands is needed."""

# Loading NumPy and Numba makes many objects that live to the end. Looking among them for garbage, as they are made,
# would take a large part of a short command's time.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
# A codec makes little garbage, so its command looks for it less often still, and not at all as Python exits.
# The other commands must: pyslang complains of objects that outlive Python.
_CODEC_COMMANDS = ("encode", "decode")
_OBJECTS_BETWEEN_A_CODECS_COLLECTIONS = 500_000
_OWN_PROCESS = object()


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: object = None,
) -> None:
    click.echo(f"warning: {filename}:{lineno}: {message}", err=True)


class _Commands(click.Group):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Run as a program, whose process ends with the command."""
        return super().__call__(*arguments, **{"obj": _OWN_PROCESS, **keywords})

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULE_OF_COMMAND)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if cmd_name not in self.list_commands(ctx):
            if ctx.resilient_parsing:  # The shell is completing a word.
                return None
            ctx.fail(unknown("command", cmd_name, self.list_commands(ctx)))
        module = importlib.import_module(f"hwmodel.cli.{_MODULE_OF_COMMAND[cmd_name]}")
        return getattr(module, "list_models" if cmd_name == "list" else cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            # A farm stops a job with SIGTERM. Leave as for any exit, so that drafts are removed.
            usual = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, usual))
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        ctx.call_on_close(lambda: gc.set_threshold(*thresholds))
        ctx.with_resource(warnings.catch_warnings())
        ctx.with_resource(on_command_line())
        warnings.showwarning = _show_warning
        try:
            return super().invoke(ctx)
        except HwmodelError as error:
            message = str(error)
        except MemoryError:
            message = "out of memory; use fewer vectors or a smaller image"
        except BrokenPipeError:
            raise
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        click.echo(f"error: {message}", err=True)
        sys.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="hwmodel")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Bit-accurate fixed-point models of image-compression hardware.

    MODEL is a built-in name, file.py:name, or a .toml spec.
    The exit status is 0 for a pass, 1 for a failed check, and 2 for bad usage or input.
    """
    if ctx.obj is _OWN_PROCESS:
        gc.freeze()  # All that exists so far was made by imports, so no later collection need look at it.
    if ctx.obj is _OWN_PROCESS and ctx.invoked_subcommand in _CODEC_COMMANDS:
        gc.set_threshold(_OBJECTS_BETWEEN_A_CODECS_COLLECTIONS)
        ctx.call_on_close(gc.freeze)

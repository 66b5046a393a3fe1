"""All that a program can rely on, as one flat table.

To pin a release, run `python -m tests.released.surface > tests/released/surface.json` on it.
"""

import contextlib
import inspect
import json
import tempfile

import click
from click.testing import CliRunner

import hwmodel
import hwmodel.cocotb
from hwmodel.cli import main
from tests.paths import CARD, EXAMPLES, LUMA, ROOT

OPERATORS = {name for name in vars(hwmodel.Signal) if name.startswith("__") and name not in ("__init__", "__doc__")}
LUMA_RTL = next((ROOT / "tests").rglob("luma.sv"))
COMMAND_LINES = {
    "list": "list",
    "describe": "describe st.encode",
    "describe constants": "describe jpeg.quantize -p preset=ifast",
    "vectors": f"vectors {LUMA} --tap total -o pack",
    "run": f"run {LUMA} rgb=pack/rgb.hex",
    "run to files": f"run {LUMA} rgb=pack/rgb.hex --set y=floor -o wrong",
    "check": f"check pack y=wrong/y.hex --model {LUMA}",
    "sim": f"sim pack --rtl {LUMA_RTL}",
    "score": f"score pack --model {LUMA}",
    "regress": f"regress pack --model {LUMA}",
    "widths": f"widths {LUMA} --set y=u7/0",
    "widths of a decoder": "widths jpeg.idct --step 16",
    "widths that overflow": f"widths {EXAMPLES / 'core_jpeg_idct.py'}",
    "accuracy": f"accuracy {LUMA} --count 64",
    "accuracy by IEEE 1180": "accuracy jpeg.idct --ieee1180",
    "sweep": "sweep jpeg.idct -p const_frac=12,13 --count 8 --ieee1180",
    "search": f"search {LUMA} --peak-error 1 --effort 5",
    "search that fails": f"search {LUMA} --sqnr 200 --count 8 --effort 0",
    "export": f"export {LUMA} --to c -o c",
    "encode": f"encode {CARD} card.stc --vectors stages",
    "decode": "decode card.stc card.png",
    "compare": f"compare {CARD} --method five",
    "bands": f"bands {CARD}",
    "spectrum": f"spectrum {CARD}",
}
KEYED_BY_DATA = ("parameters", "overrides", "outputs", "files", "shares", "input", "kinds")


def python_names():
    surface = {}
    for module in (hwmodel, hwmodel.cocotb):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            surface[path] = "present"
            members = {}
            if inspect.isclass(value) and not issubclass(value, Exception):
                names = [member for member in dir(value) if not member.startswith("_")]
                if value is hwmodel.Signal:
                    names += OPERATORS
                if value is hwmodel.Format or module is hwmodel.cocotb:  # The classes that users construct.
                    names.append("__init__")
                members = {f"{path}.{member}": getattr(value, member) for member in names}
            for member_path, member in {path: value, **members}.items():
                surface[member_path] = "present"
                if inspect.isroutine(member) and member.__name__ != "refuse":
                    surface |= _arguments(member_path, member)
    model = hwmodel.build("st.encode")
    surface |= {f"a model's {name}": "present" for name in dir(model) if not name.startswith("_")}
    return surface | {f"a port's {name}": "present" for name in dir(model.inputs["pixels"]) if not name.startswith("_")}


def _arguments(path, function):
    described = {}
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if argument.kind in (argument.KEYWORD_ONLY, argument.VAR_KEYWORD) else place
        default = "required" if argument.default is argument.empty else repr(argument.default)
        described[f"{path}({argument.name})"] = f"{position}, {default}"
    return described


def commands():
    surface, context = {}, click.Context(main)
    for name in main.list_commands(context):
        parameters = main.get_command(context, name).params
        arguments = [parameter for parameter in parameters if isinstance(parameter, click.Argument)]
        surface[f"hwmodel {name}"] = " ".join(argument.metavar for argument in arguments)
        for option in (parameter for parameter in parameters if isinstance(parameter, click.Option)):
            default = option.default if isinstance(option.default, int | float | str) and option.default else None
            for flag in (*option.opts, *option.secondary_opts):
                surface[f"hwmodel {name} {flag}"] = (
                    f"flag {option.is_flag}, repeats {option.multiple}, default {default}"
                )
                for choice in getattr(option.type, "choices", ()):
                    surface[f"hwmodel {name} {flag} {choice}"] = "present"
    return surface


def _document(*words):
    result = CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False)
    return result.exit_code, json.loads(result.stdout)


def json_keys():
    surface = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for title, line in COMMAND_LINES.items():
            surface[f"exit status of {title}"], document = _document(*line.split())
            surface |= dict.fromkeys(_key_paths(document, f"JSON of {title}: "), "present")
    return surface


def _key_paths(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _key_paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key not in KEYED_BY_DATA or isinstance(item, list):
                yield from _key_paths(item, f"{path}.{key}")


def models():
    surface = {}
    for entry in _document("list")[1]["models"]:
        name, described = entry["name"], _document("describe", entry["name"])[1]
        surface |= {f"{name} preset {preset}": "present" for preset in entry["presets"]}
        surface |= {f"{name} -p {key}": json.dumps(value) for key, value in described["parameters"].items()}
        for group in ("inputs", "outputs", "signals", "constants"):
            surface |= {f"{name} {group}: {s['name']}": f"{s['format']} {s['shape']}" for s in described[group]}
    return surface


PARTS = {part.__name__: part for part in (python_names, commands, json_keys, models)}

if __name__ == "__main__":
    print(json.dumps({name: dict(sorted(part().items())) for name, part in PARTS.items()}, indent=0))

"""Everything that users' programs and files may rely on, as one line for each name.

`python -m tests.support.surface > tests/released/surface.txt` records it for a release.
"""

import contextlib
import dataclasses
import functools
import importlib
import inspect
import io
import json
import re
import tempfile
import typing
from pathlib import Path

import pydantic
import typer.main

import slurrywatch
from benchmarks import lives
from slurrywatch.cli import app
from slurrywatch.duty.fields import FIELDS
from slurrywatch.plant import units
from slurrywatch.plant.alarms import KINDS
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.web.app import make_app
from slurrywatch.web.pages import alarms, fleet, login, planning, pump
from tests.support.basics import ROOT, WARMAN
from tests.support.plants import PUMP, warman_plant, write_life


def public_analytics_modules():
    """Those in the table of docs/design.md, which is where users learn of them."""
    table = (ROOT / "docs" / "design.md").read_text("utf-8").partition("| Module | Has |")[2]
    return re.findall(r"`(\w+)`", " ".join(row.split("|")[1] for row in table.strip().splitlines()))


def _commands(command, path):
    yield f"command {path}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for place, argument in enumerate(arguments):
        yield f"command {path} argument {place} {argument.name}{' required' * argument.required}"
    for option in (each for each in command.params if each not in arguments):
        for flag in option.opts:
            yield f"command {path} {flag}{' required' * option.required}"
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(child, f"{path} {name}")


def _plant_keys(annotation, path, above=()):
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"key {path} = {choice}" for choice in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items() if annotation not in above else ():
            key = f"{path}.{field.alias or name}".lstrip(".")
            yield f"key {key}{' required' * field.is_required()}"
            yield from _plant_keys(field.annotation, key, (*above, annotation))
    else:
        for part in typing.get_args(annotation):
            yield from _plant_keys(part, path, above)


def _routes():
    application = make_app(lambda: None, None)
    described, bodies = application.openapi(), set()
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            yield f"route {method} {path}"
            for status, response in operation["responses"].items():
                schema = response.get("content", {}).get("application/json", {}).get("schema", {})
                shape = schema.get("type") or schema.get("$ref", "").rpartition("/")[2]
                yield f"route {method} {path} answers {status} {shape}".strip()
            bodies.update(re.findall(r"schemas/(\w+)", json.dumps(operation.get("requestBody"))))
            for each in operation.get("parameters", []):
                yield f"route {method} {path} ?{each['name']}{' required' * each['required']}"
    for name, schema in described["components"]["schemas"].items():
        if "Validation" not in name:
            yield f"json {name}"
            for key in schema.get("properties", {}):
                is_required = name in bodies and key in schema.get("required", ())
                yield f"json {name}.{key}{' required' * is_required}"
    yield from (
        f"page {route.path}"
        for module in (fleet, alarms, login, planning, pump)
        for route in module.router.routes
    )


def _json_keys(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _json_keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _json_keys(item, path)


def _outputs():
    """From a simulated life with a rebuild and a forecast, so that no part of the summary is null."""
    life = lives.simulate(4, life=500, shape="linear")
    worn = slice(int((life.head_loss > 0.085).argmax()))
    rebuilt = f"{life.times[20].astype('datetime64[ms]')}Z"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plant = warman_plant(folder, {f"{PUMP}/events": [{"time": rebuilt, "kind": "rebuild"}]})
        summary = slurrywatch.analyze(plant, [write_life(folder / "h.csv", life, worn)], folder)
        heading = (folder / "samples.csv").read_text().partition("\n")[0]
    yield from (f"column {name}" for name in heading.split(","))
    yield from _json_keys(summary | {"pumps": summary["pumps"]["P-101"]}, "summary")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        duty = ["--flow", "600 l/s", "--cw", "50 %", "--bore", "450 mm", "--rank", "--json"]
        app(["design", str(WARMAN / "plant.yaml"), *duty], standalone_mode=False)
    yield from _json_keys(json.loads(printed.getvalue()), "design")


def _call(function, path):
    """A new argument with a default, after the others, adds a line and changes none."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if each.kind is each.KEYWORD_ONLY else place
        default = each.default if isinstance(each.default, int | float | str | tuple | None) else "…"
        yield f"{path}({where} {each.name}) {'required' if each.default is each.empty else f'= {default}'}"


def _python(name, value):
    yield (path := f"python {name}")
    if inspect.isclass(value):
        if issubclass(value, pydantic.BaseModel):
            return  # its keys are the plant file's
        if not issubclass(value, Exception) or "__init__" in vars(value):
            yield from _call(value, path)
        if dataclasses.is_dataclass(value):
            yield from (f"{path}.{field.name}" for field in dataclasses.fields(value))
        for member, each in vars(value).items():
            if member == "__call__" or not member.startswith("_"):
                yield f"{path}.{member}"
                if inspect.isfunction(each):
                    yield from _call(each, f"{path}.{member}")
    elif inspect.isfunction(value) or isinstance(value, functools._lru_cache_wrapper):
        yield from _call(value, path)


def _python_api():
    for name in slurrywatch.__all__:
        yield from _python(f"slurrywatch.{name}", getattr(slurrywatch, name))
    for short in public_analytics_modules():
        module = importlib.import_module(f"analytics.{short}")
        defined = re.findall(r"^(?:def |class )?([A-Za-z]\w*)(?=[(:]| =)", inspect.getsource(module), re.M)
        for name in filter(functools.partial(hasattr, module), defined):
            yield from _python(f"{module.__name__}.{name}", getattr(module, name))


def _names():
    yield from (f"alarm {kind}" for kind in KINDS)
    yield from (f"signal {name}" for name in SIGNALS)
    yield from (f"field {name} in {field.unit}".strip() for name, field in FIELDS.items())
    for dimension, spellings in units._UNITS.items():
        yield from (f"unit {dimension} {each}" for names in spellings for each in names.split())


def surface():
    parts = (
        _commands(typer.main.get_command(app), "slurrywatch"),
        _plant_keys(slurrywatch.Plant, ""),
        _names(),
        _routes(),
        _outputs(),
        _python_api(),
    )
    return list(dict.fromkeys(line for part in parts for line in part))


if __name__ == "__main__":
    print("\n".join(surface()))

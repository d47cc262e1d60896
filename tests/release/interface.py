"""What programs can depend on, read off the running code as plain data."""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import netCDF4
import pandas as pd
import pyogrio

from pipeline import api, calculators
from pipeline.cli import main

MODULES = ("api", "calculators", "config", "errors", "journal", "result")


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(list(arguments)) == 0
    return text.getvalue()


def public_names():
    """Each module's `__all__` and whatever it defines, and the public attributes of its classes."""
    found = {}
    for module in (import_module(f"pipeline.{name}") for name in MODULES):
        for name, thing in vars(module).items():
            own = getattr(thing, "__module__", "") == module.__name__ and callable(thing)
            if name in getattr(module, "__all__", ()) or (own and not name.startswith("_")):
                found[f"{module.__name__}:{name}"] = thing
                for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                    if not member.startswith(("_", "model_")):
                        found[f"{module.__name__}:{name}.{member}"] = value
    return found


def arguments_of(thing):
    """Name -> its position (None if it goes by keyword only) and its default."""
    is_settings = hasattr(thing, "model_fields")  # `config_keys` has those
    if is_settings or not (inspect.isfunction(thing) or dataclasses.is_dataclass(thing)):
        return {}
    return {
        p.name: [
            None if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else position,
            "required" if p.default is p.empty else repr(p.default),
        ]
        for position, p in enumerate(inspect.signature(thing).parameters.values())
    }


def flags():
    commands = re.findall(r"^  ([a-z][a-z-]+)", printed("--help").partition("Commands:")[2], re.MULTILINE)
    helps = {"": printed("--help")} | {command: printed(command, "--help") for command in commands}
    return {name: re.findall(r"^  (--[a-z-]+)", text, re.MULTILINE) for name, text in helps.items()}


def config_keys():
    """Dotted key -> its default and its fixed choices."""
    schema, keys = api.Config.model_json_schema(), {}

    def alternatives(node):
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        inner = [*node.get("anyOf", []), *([node["items"]] if "items" in node else [])]
        return [node, *(each for item in inner for each in alternatives(item))]

    def visit(node, prefix):
        for table in alternatives(node):
            for name, key in table.get("properties", {}).items():
                choices = [choice for kind in alternatives(key) for choice in kind.get("enum", [])]
                keys[prefix + name] = [key.get("default"), choices]
                visit(key, f"{prefix}{name}.")

    visit(schema, "")
    return keys


def columns(study, scratch):
    """The columns, variables, keys or files of all that the study can write and hand to a program."""
    shutil.copytree(study, scratch, ignore=shutil.ignore_patterns("out", "cache"), dirs_exist_ok=True)
    config = api.load_config(scratch / "study.toml", ["output.formats="])
    result, scored = api.run(config), api.evaluate(config, [2000])
    folder = api.write_outputs(result)
    api.write_evaluation(scored)
    found = {
        "files": sorted(p.relative_to(folder).as_posix() for p in folder.rglob("[!.]*.*") if p.is_file()),
        "run.json": list(json.loads((folder / "run.json").read_text())),
    }
    for path in [*folder.glob("*.csv"), *folder.glob("evaluation/*.csv")]:
        found[path.relative_to(folder).as_posix()] = list(pd.read_csv(path))
    for layer, _ in pyogrio.list_layers(folder / "study.gpkg"):
        found[f"gpkg {layer}"] = pyogrio.read_info(folder / "study.gpkg", layer)["fields"].tolist()
    with netCDF4.Dataset(folder / "study.nc") as file:
        found["netcdf"] = list(file.variables)
    for name in ("surrogate_table", "gridded", "differences", "ledger", "inventory", "roads", "urban"):
        found[f"result.{name}"] = list(getattr(result, name))
    for name in ("table", "layer", "scenarios"):
        found[f"result.links.{name}"] = list(getattr(result.links, name))
    handed = {"grid": result.grid, "evaluation": scored.evaluation, "check": api.check(config)}
    return found | {name: [a for a in dir(thing) if a[0] != "_"] for name, thing in handed.items()}


def calculator_tables():
    tables = {
        "managed-lane": pd.read_csv(io.StringIO(printed("managed-lane", "--csv", "-"))),
        "bus-lane": pd.read_csv(io.StringIO(printed("bus-lane", "--csv", "-"))),
        "speed_elasticities": calculators.speed_elasticities(44.1),
    }
    return {name: json.loads(table.to_json(orient="split", index=False)) for name, table in tables.items()}


def record(release):
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "names": {name: arguments_of(thing) for name, thing in public_names().items()},
            "flags": flags(),
            "config_keys": config_keys(),
            "columns": columns(release / "study", Path(scratch)),
            "calculators": calculator_tables(),
        }
    blocks = (
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in entries.items()) + "\n}"
        for part, entries in parts.items()
    )
    (release / "interface.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))

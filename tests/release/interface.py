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

from pipeline import api, calculators, errors
from pipeline.cli import main
from pipeline.diagnostics.catalogue import subjects

MODULES = ("api", "calculators", "config", "errors", "journal", "result")


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(list(arguments)) == 0
    return text.getvalue()


def public_names():
    """Each module's `__all__` and whatever it defines, and the public attributes of its classes."""
    found = {}
    for module in (import_module(f"pipeline.{name}") for name in MODULES):
        defined = re.findall(
            r"^(?:def |class |(?=\w\w+ = ))([A-Za-z]\w*)", inspect.getsource(module), re.MULTILINE
        )
        for name in (*getattr(module, "__all__", ()), *defined):
            thing = found[f"{module.__name__}:{name}"] = getattr(module, name)
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                if not member.startswith(("_", "model_")):
                    found[f"{module.__name__}:{name}.{member}"] = value
    return found


def facts():
    """Lists that may grow: what `import *` gives, the codes of warnings, and each error's bases and exit status."""
    found = {f"{module.__name__}.__all__": list(module.__all__) for module in (api, calculators)}
    found["codes"] = sorted(definition.code for subject in subjects() for definition in subject.definitions)
    for name, error in vars(errors).items():
        if inspect.isclass(error) and issubclass(error, Exception):
            found[name] = [*(base.__name__ for base in error.__mro__), f"exit {error.exit_code}"]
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
    """By command and flag, its default and its choices."""
    commands = re.findall(r"^  ([a-z][a-z-]+)", printed("--help").partition("Commands:")[2], re.MULTILINE)
    found = {}
    for command in ("", *commands):
        for entry in re.split(r"\n  (?=--)", printed(*command.split(), "--help"))[1:]:
            default = re.search(r"\[default: ([^];]*)", " ".join(entry.split()))
            choices = re.search(r"[\w-]+(\|[\w-]+)+", entry)
            found[f"{command} {entry.split()[0]}".strip()] = [
                default and default[1],
                choices[0].split("|") if choices else [],
            ]
    return found


def config_keys():
    """Dotted key -> its default, the types and fixed choices that it takes, and its lowest and highest value."""
    schema, keys = api.Config.model_json_schema(), {}

    def alternatives(node):
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        inner = [*node.get("anyOf", []), *([node["items"]] if "items" in node else [])]
        return [node, *(each for item in inner for each in alternatives(item))]

    def visit(node, prefix):
        for table in alternatives(node):
            for name, key in table.get("properties", {}).items():
                kinds = alternatives(key)
                takes = {each for kind in kinds for each in (kind.get("type", "null"), *kind.get("enum", []))}
                limits = [
                    next((kind[word] for kind in kinds for word in words if word in kind), None)
                    for words in (("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum"))
                ]
                keys[prefix + name] = [key.get("default"), sorted(takes - {"null"}), *limits]
                visit(key, f"{prefix}{name}.")

    visit(schema, "")
    return keys


def dotted_keys(node, prefix=""):
    if isinstance(node, list):
        for item in node:
            yield from dotted_keys(item, prefix)
    for key, item in node.items() if isinstance(node, dict) else ():
        yield prefix + key
        yield from dotted_keys(item, f"{prefix}{key}.")


def columns(study, scratch):
    """The columns, variables, keys or files of all that the study can write and hand to a program."""
    shutil.copytree(study, scratch, ignore=shutil.ignore_patterns("out", "cache"), dirs_exist_ok=True)
    config = api.load_config(scratch / "study.toml", ["output.formats="])
    result, scored = api.run(config), api.evaluate(config, [2000])
    folder = api.write_outputs(result)
    api.write_evaluation(scored)
    files = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("[!.]*.*") if p.is_file())
    found = {
        # Surrogates for links and their remainder are numbered afresh in each run. SMOKE finds them in SRGDESC.
        "files": [name for name in files if not re.match(r"smoke/USA_[89]\d{3}_", name)],
        "run.json": sorted(set(dotted_keys(json.loads((folder / "run.json").read_text())))),
    }
    for path in [*folder.glob("*.csv"), *folder.glob("evaluation/*.csv")]:
        found[path.relative_to(folder).as_posix()] = list(pd.read_csv(path))
    for layer, _ in pyogrio.list_layers(folder / "study.gpkg"):
        found[f"gpkg {layer}"] = pyogrio.read_info(folder / "study.gpkg", layer)["fields"].tolist()
    for name in ("study.nc", "cmaq/base_20200708.nc"):
        with netCDF4.Dataset(folder / name) as file:
            # Not every species: which pollutants reach the model is a result, and may be corrected.
            kept = [
                v for key, v in file.variables.items() if name == "study.nc" or key in ("TFLAG", "NO", "NO2")
            ]
            found[name] = [*file.ncattrs(), *(f"{v.name}:{a}" for v in kept for a in v.ncattrs())]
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
            "facts": facts(),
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

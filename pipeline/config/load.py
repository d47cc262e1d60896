"""The config file, checked against the settings' types, with every problem reported at once."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from copy import deepcopy
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from pipeline.config import Config
from pipeline.config.toml import Typed, apply_override, fold, parse_toml, read_toml
from pipeline.errors import InputError, Problems, some, suggest

Place = tuple[str | int, ...]

# In a path, "data\roads" never means a carriage return.
_ESCAPES = str.maketrans({"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})


def load_config(path: str | Path, overrides: Sequence[str] = ()) -> Config:
    """Read a config. ``overrides`` are texts such as "grid.cell_size=4000", applied in order.

    Paths, in the overrides too, are relative to the file, and are not opened yet. An override with no value removes
    its key. An InputError lists every faulty key.

    >>> load_config("config/atlanta.toml", ["grid.cell_size=1000"]).grid.cell_size
    1000.0
    """
    path = Path(path)
    data = read_toml(path)
    problems = Problems()
    faults: list[str] = []
    data = _tidy(data, Config, (), faults)
    for override in overrides:
        with problems.gather():
            changed = deepcopy(data)  # a refused override leaves no half-made table behind
            apply_override(changed, override)
            data = _tidy(changed, Config, (), faults)
    data.setdefault("name", re.sub(r"[^\w .+()-]", "_", path.stem)[:64].strip(" .+()-") or "run")
    if isinstance(output := data.setdefault("output", {}), dict):
        output.setdefault("dir", f"outputs/{data['name'] if str(data['name']).isprintable() else ''}")
    try:
        config = Config.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        faults += _explain(error, data)
    for fault in faults:
        source = f"{path} with --set" if overrides else path
        problems.add(f"{source}: {fault}")
    problems.raise_any()
    return config


def _kinds(annotation: Any) -> list[Any]:
    """The alternatives of a type, without their annotations."""
    origin, args = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kinds(args[0])
    if origin in (Union, UnionType):
        return [kind for arg in args for kind in _kinds(arg)]
    return [] if annotation is type(None) else [annotation]


def _inner(kinds: list[Any], *containers: Any) -> Any:
    """The type of the items, if one of these kinds is such a container."""
    found = [[arg for arg in get_args(k) if arg is not ...] for k in kinds if get_origin(k) in containers]
    return found[0][-1] if found else None


def _section(kinds: list[Any]) -> type[BaseModel] | None:
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def _fields(section: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}


def _tidy(value: Any, annotation: Any, place: Place, faults: list[str]) -> Any:
    """The value with keys and fixed choices spelled as the settings spell them."""
    kinds = _kinds(annotation)
    item = _inner(kinds, list, tuple)
    if isinstance(value, Typed):
        value = _typed(value, kinds)
    if isinstance(value, dict) and (section := _section(kinds)):
        return _tidy_section(value, section, place, faults)
    if isinstance(value, dict) and (entry := _inner(kinds, dict)):
        keys = next(get_args(kind)[0] for kind in kinds if get_origin(kind) is dict)
        tidy = {_choice(k, _kinds(keys)): _tidy(v, entry, (*place, k), faults) for k, v in value.items()}
        if len(tidy) < len(value):
            faults.append(f"{_name(place)} has a key twice, in different letter case. Keep one.")
        return tidy
    if isinstance(value, list):
        return [_tidy(each, item or Any, (*place, index), faults) for index, each in enumerate(value)]
    if item and len(kinds) == 1:
        return [_tidy(value, item, (*place, 0), faults)]
    return _tidy_value(value, kinds + _kinds(item or type(None)), place, faults)


def _tidy_section(table: dict[str, Any], section: type[BaseModel], place: Place, faults: list[str]) -> Any:
    fields = _fields(section)
    spelling = {fold(name): name for name in fields}
    tidy: dict[str, Any] = {}
    for key, value in table.items():
        name = spelling.get(fold(key))
        if name is None:
            faults.append(_unknown(key, value, fields, place))
        elif name in tidy:
            faults.append(f"{_name((*place, name))} is given twice, once as '{key}'. Keep one.")
        else:
            tidy[name] = _tidy(value, fields[name], (*place, name), faults)
    return tidy


def _tidy_value(value: Any, kinds: list[Any], place: Place, faults: list[str]) -> Any:
    numeric = int in kinds or float in kinds
    if isinstance(value, bool):
        if numeric and bool not in kinds:  # pydantic would take it for 0 or 1
            faults.append(f"{_name(place)} = {_show(value)}: give a number.")
        return value
    if isinstance(value, int) and not numeric and (str in kinds or Path in kinds):
        return str(value)
    if isinstance(value, str):
        return value.translate(_ESCAPES).strip() if Path in kinds else _choice(value, kinds)
    return value


def _choice(text: str, kinds: list[Any]) -> Any:
    choices = (choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind))
    return next((choice for choice in choices if fold(str(choice)) == fold(text)), text)


def _typed(text: str, kinds: list[Any]) -> Any:
    """A ``--set`` value as TOML, or else as text whose quotes the shell took."""
    try:
        value = parse_toml(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        item = _inner(kinds, list, tuple)
        bracketed = text.startswith("[") and text.endswith("]")
        is_grouped = float in kinds and re.fullmatch(r"\d{1,3}(,\d{3})+", text)  # 4,000 is no list
        if item and not is_grouped and (bracketed or ("," in text and Path not in _kinds(item))):
            return [Typed(part.strip()) for part in (text[1:-1] if bracketed else text).split(",")]
        return str(text)
    except ValueError as error:
        raise InputError(f"--set ...={text[:40]}...: {error}.") from error
    only_text = all(kind in (str, Path) for kind in kinds)
    return str(text) if (only_text and not isinstance(value, str)) or " #" in text else value


def _unknown(key: str, value: Any, fields: dict[str, Any], place: Place) -> str:
    homes = [f"[{name}]" for name, section in _tables() if fold(key) in _fields(section)]
    remedy = suggest(key, fields)
    if not remedy and place and fold(key) in Config.model_fields:
        remedy = " It belongs at the top of the file, above the first table."
    if not remedy and homes:
        remedy = f" It belongs in {' or '.join(homes)}."
    what = f"[{key}]" if isinstance(value, dict) and not place else f"{_name((*place, key))} = {_show(value)}"
    return f"{what}: unknown key.{remedy or f' The keys here are {some(fields, 40)}.'}"


def _tables() -> Iterator[tuple[str, type[BaseModel]]]:
    for name, annotation in _fields(Config).items():
        kinds = _kinds(annotation)
        if section := _section(_kinds(_inner(kinds, list) or annotation)):
            yield name, section


def _explain(error: ValidationError, data: dict[str, Any]) -> list[str]:
    """One sentence for each faulty key. A key that may be of several types fails once for each."""
    reasons: dict[str, dict[str, None]] = {}
    located = [(*_locate(data, fault["loc"]), fault) for fault in error.errors()]
    for place, value, fault in located:
        # Of a key that takes one value or a list, only the form that was tried is of interest.
        wrong_form = fault["type"] == ("float_type" if isinstance(value, list) else "list_type")
        if wrong_form and sum(other[: len(place)] == place for other, _, _ in located) > 1:
            continue
        if fault["type"] == "missing":
            reasons[_name((*place, fault["loc"][-1]))] = {"is missing. Add it": None}
            continue
        shown = "" if isinstance(value, dict) else f" = {_show(value)}"
        reasons.setdefault(_name(place) + shown, {})[_reason(fault)] = None
    lines = [f"{where}: {', or '.join(why)}".removeprefix(": ") for where, why in reasons.items()]
    return [line if line.endswith((".", "?")) else f"{line}." for line in lines]


def _reason(fault: Any) -> str:
    if fault["type"] in ("model_type", "dict_type"):
        return "should be a table of keys"
    if fault["type"] == "path_type":
        return "should be a path in quotes"
    text = re.sub(r"^(Value error,|Input|List|String) ", "", fault["msg"]).replace(" after validation", "")
    if fault["type"] == "literal_error":
        text += "." + suggest(str(fault["input"]), re.findall(r"'([^']*)'", fault["ctx"]["expected"]))
    return text


def _locate(data: Any, steps: Place) -> tuple[Place, Any]:
    """The steps that are keys of the file (pydantic adds the names of types), and the value there."""
    place = []
    for step in steps:
        if (isinstance(data, dict) and step in data) or (isinstance(data, list) and step in range(len(data))):
            place.append(step)
            data = data[step]  # type: ignore[index]
    return tuple(place), data


def _name(place: Place) -> str:
    """A key as messages give it: "[grid] cell_size", "[[scenario]] number 2 elasticity"."""
    if not place:
        return ""
    table, *rest = place
    keys = ".".join(step for step in rest if isinstance(step, str))
    if rest and isinstance(rest[0], int):
        entry = f"[[{table}]] number {rest[0] + 1}"
        return f"{entry}, {keys}" if keys else entry
    return f"[{table}] {keys}".strip() if table in dict(_tables()) else str(table)


def _show(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else repr(value)[:120]

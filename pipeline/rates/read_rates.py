"""Users' own emission rates: a table by speed, or a MOVES rate-per-distance export with a fleet mix."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.config.links import RatesConfig
from pipeline.errors import InputError, some
from pipeline.files.frames import typed_frame, without_nulls
from pipeline.files.paths import one_file
from pipeline.files.table import Table, read_table
from pipeline.inventory.quantities import WHOLE_OF, is_well_known, quantity_name
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.rates import read_moves
from pipeline.rates.curves import ROAD_TYPES, Rates, TableRates, built_in_rates
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import find_facility
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES, WITH_BUS

_SPEED = ("speed_mph", "mph")
_CLASS = ("vehicle_class", "class")
_ROAD = ("road_type", "roadTypeID")
_QUANTITY = ("quantity", "pollutant")
_RATE = ("grams_per_mile", "g_per_mile")
# Grams a mile between which a fleet's highest rate lies. Kilograms, pounds and tons fall below.
_BOUNDS = {"CO2": (50, 1e5), "CO2E": (50, 1e5), "CO": (0.1, 1e3), "NOX": (0.03, 1e3), "VOC": (0.003, 1e3)}
# For a road type without rates, the others in order of likeness.
_STAND_INS = {0: (5, 3, 4, 2), 1: (5, 3, 4, 2), 2: (4, 3, 5), 3: (5, 2, 4), 4: (2, 5, 3), 5: (3, 4, 2)}


def read_rates(settings: RatesConfig, journal: Journal) -> Rates:
    """Grams per vehicle-mile for each class, pollutant and road type."""
    if settings.path is None:
        return built_in_rates(settings.built_in)
    path = one_file(settings.path, "[rates] path")
    expect = (*_SPEED, *_CLASS, *_QUANTITY, *_RATE, *read_moves.COLUMNS)
    table = without_nulls(read_table(path, journal, expect=expect))
    if settings.where:
        table = table.take(select_rows(typed_frame(table)[0], settings.where, "[rates] where", journal))
    if not len(table):
        raise InputError(
            f"{path}: holds no rates{' that pass [rates] where' * bool(settings.where)}. Add some."
        )
    if table.find("ratePerDistance"):
        if settings.fleet_mix is None:
            raise InputError(
                f"{path}: MOVES rates are by source type. Give [rates] fleet_mix, a table with the columns "
                "sourceTypeID and share."
            )
        points = read_moves.fleet_points(table, one_file(settings.fleet_mix, "[rates] fleet_mix"), journal)
    elif settings.fleet_mix:
        raise InputError(
            f"[rates] fleet_mix weighs MOVES rates, but {path} has no column ratePerDistance. Remove the key."
        )
    else:
        points = _speed_points(table, journal)
    journal.read_as(f"[rates] {path.name}", "unit", "assumed: grams a mile", points["quantity"].unique())
    _warn_of_scale(points, path, journal)
    return _rates(points, path, journal)


def _warn_of_scale(points: pd.DataFrame, path: Path, journal: Journal) -> None:
    highest = points.groupby("quantity")["rate"].max()
    if odd := [
        f"{name} reaches {highest[name]:,.3g}"
        for name, (low, high) in _BOUNDS.items()
        if highest.get(name) and not low <= highest[name] <= high
    ]:
        journal.warn(
            f"{path.name}: {some(odd)}, which no fleet emits in grams a mile. Rates in kilograms would make "
            "the links' mass 1,000 times too small. MOVES's units follow its run spec: choose grams and miles."
        )


def _speed_points(table: Table, journal: Journal) -> pd.DataFrame:
    """vehicle_class, road_type, quantity, speed_mph, rate: from one rate a row, or a column per pollutant."""
    speed, vehicle_class, road = table.require(*_SPEED), table.find(*_CLASS), table.find(*_ROAD)
    keys = pd.DataFrame({"speed_mph": table.numbers(speed)})
    table.refuse(keys["speed_mph"] > 100, speed, "is over 100 mph. Convert km/h to mph")
    keys["vehicle_class"] = table.convert(vehicle_class, _vehicle_class).astype(int) if vehicle_class else 0
    keys["road_type"] = table.convert(road, _road_type).astype(int) if road else 0
    if quantity := table.find(*_QUANTITY):
        keys["quantity"] = table.convert(quantity, _pollutant)
        names = {"quantity": quantity, "rate": table.require(*_RATE)}
        points = keys.assign(rate=table.numbers(names["rate"]))
    else:
        names = _pollutant_columns(table, {speed, vehicle_class, road}, journal)
        points = pd.concat(
            keys.assign(quantity=name, rate=table.numbers(column)) for name, column in names.items()
        )
    for meaning, column in (
        {"mph": speed, "vehicle class": vehicle_class, "road type": road} | names
    ).items():
        origin = f"column {column}" if column else "assumed: the same rates for all"
        journal.read_as(f"[rates] {table.path.name}", meaning, origin, table.text(column) if column else ())
    table.refuse(
        keys.duplicated(),
        speed,
        "is listed again for the same rate. Keep one row, or pick one set with [rates] where",
    )
    if vehicle_class is None:
        journal.note(
            f"{table.path.name}: has no vehicle_class, so light and heavy vehicles get the same rates."
        )
        points = pd.concat([points, points.assign(vehicle_class=1)])
    return points


def _pollutant_columns(table: Table, keys: set[str | None], journal: Journal) -> dict[str, str]:
    names: dict[str, str] = {}
    others = []
    for column in (column for column in table.columns if column not in keys):
        bare = re.sub(r"(?i)[\s_(\[]+g(rams)?(/|[ _]per[ _])mi(le)?[)\]]?$", "", column)
        name = quantity_name(bare) if re.search(r"[A-Za-z]", bare) else ""
        if name in names:
            raise InputError(
                f"{table.path}: the columns '{names[name]}' and '{column}' are both {name}. Remove one."
            )
        if is_well_known(name) and name != "VMT":
            names[name] = column
        else:
            others.append(column)
    remedy = "Name columns for pollutants, such as NOX, or use the columns quantity and grams_per_mile."
    if not names:
        raise InputError(f"{table.path}: has no rates among its columns {some(table.columns, 20)}. {remedy}")
    if others:
        journal.warn(f"{table.path.name}: did not take the column(s) {some(others)} for rates. {remedy}")
    return names


def _vehicle_class(text: str) -> int:
    if text.casefold() not in WITH_BUS:
        raise ValueError("is not a vehicle class. Write light, heavy or bus")
    return WITH_BUS.index(text.casefold())


def _road_type(text: str) -> int:
    name = find_facility(text) or ""
    if name and facilities().loc[name, "scheme"] == "moves" and name != "Off-Network":
        return int(facilities().loc[name, "moves_road"])
    if not re.fullmatch(r"0*[02-5](\.0*)?", text):
        raise ValueError(
            "is not a road type. Give a MOVES type from 2 to 5, a name such as Urban Restricted, or 0 for all"
        )
    return int(float(text))


def _pollutant(text: str) -> str:
    if (name := quantity_name(text)) == "VMT":
        raise ValueError("is not a pollutant. Remove its rows")
    return name


def _rates(points: pd.DataFrame, path: Path, journal: Journal) -> TableRates:
    """Put every curve on one list of speeds. None changes, since each is straight between its own."""
    speeds, quantities = np.unique(points["speed_mph"]), tuple(points["quantity"].unique())
    curves = dict(list(points.sort_values("speed_mph").groupby(["vehicle_class", "quantity", "road_type"])))
    given = set(points["road_type"])
    borrowed = {
        road: next(other for other in others if other in given)
        for road, others in _STAND_INS.items()
        if not given & {road, 0}
    }
    classes = WITH_BUS if (points["vehicle_class"] == BUS).any() else VEHICLE_CLASSES
    values = np.empty((len(classes), len(quantities), ROAD_TYPES, len(speeds)))
    for vehicle_class, quantity, road in np.ndindex(values.shape[:3]):
        key, own = (vehicle_class, quantities[quantity]), borrowed.get(road, road)
        if (curve := curves.get((*key, own), curves.get((*key, 0)))) is not None:
            values[vehicle_class, quantity, road] = np.interp(speeds, curve["speed_mph"], curve["rate"])
        elif vehicle_class == BUS:
            values[BUS, quantity, road] = values[BUS - 1, quantity, road]
            journal.warn(
                f"{path.name}: lacks some {key[1]} rates for buses, which take heavy vehicles' there."
            )
        else:
            raise InputError(
                f"{path}: has no {key[1]} rates for {VEHICLE_CLASSES[vehicle_class]} vehicles"
                f"{f' on road type {own}' * (given != {0})}. Add them (0 where they emit none)."
            )
    _keep_parts_within(values, quantities, path, journal)
    if short := {key[1] for key, curve in curves.items() if np.ptp(curve["speed_mph"]) < np.ptp(speeds)}:
        journal.warn(
            f"{path.name}: some rates for {some(sorted(short))} stop short of {speeds[0]:g}-{speeds[-1]:g} "
            "mph, and are held flat from there."
        )
    return TableRates(quantities, speeds, values, borrowed)


def _keep_parts_within(values: Floats, quantities: tuple[str, ...], path: Path, journal: Journal) -> None:
    for names in WHOLE_OF.items():
        if set(names) <= set(quantities):
            part, whole = (values[:, quantities.index(name)] for name in names)
            if (over := part > whole).any():
                journal.warn(
                    f"{path.name}: {names[0]} is part of {names[1]}, yet {over.mean():.0%} of its rates are higher, by "
                    f"up to {(part - whole).max():.3g} g a mile. {names[1]} is raised to it there. Check the columns."
                )
                np.maximum(part, whole, out=whole)

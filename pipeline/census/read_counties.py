"""The county layer."""

from collections.abc import Sequence

import numpy as np
import shapely

from pipeline.arrays import Bools, Objects
from pipeline.census.codes import CODE_PAIRS, county_change, county_codes, joined_code, selected_codes
from pipeline.census.counties import Counties
from pipeline.config.geography import CountiesConfig
from pipeline.errors import InputError, Problems, some
from pipeline.geometry.grid import Grid
from pipeline.geometry.shapes import POLYGON, Shapes, parts_of_dimension, repaired
from pipeline.journal import Journal
from pipeline.layers.features import Tally, prepare
from pipeline.layers.formats import file_names, no_features, open_layer
from pipeline.layers.sources import Batch, Source

KEY = "[counties]"
_IDS = ("GEOID", "GEOID20", "GEOID10", "CNTYIDFP00", "FIPS", "FIPS_CODE", "FIPSSTCO", "GEO_ID", "GISJOIN")
_NAMES = ("NAME", "NAME20", "NAME10", "NAME00", "NAMELSAD", "COUNTY_NAME", "COUNTY")


def read_counties(
    layer: CountiesConfig, grid: Grid, journal: Journal, *, must_overlap: bool = True
) -> Counties:
    """The selected counties. A county is the union of the features that share its code."""
    wanted = _selection(layer.select)
    sources = open_layer(layer, KEY, journal)
    tally = Tally(sources)
    known = set[str]()
    parts = list[Shapes]()
    for source in sources:
        ids, name = _id_columns(source, layer), _name_column(source)
        for batch in source.batches([*ids, *([name] if name else [])]):
            fips = _codes(batch, ids)
            known.update(fips)
            keep = _is_selected(fips, wanted)
            names = batch.rows[name].fillna("").astype(str).to_numpy(dtype=object) if name else fips
            parts += tally.add(prepare(batch[keep], grid, fips=fips[keep], name=names[keep]))
    if not known:
        raise no_features(sources)
    _refuse_absent(wanted, known, sources)
    tally.expect(POLYGON)
    tally.report(journal)
    parts = [part for part in parts if part.dim == POLYGON]
    drawn = {code for part in parts for code in part.values["fips"]}
    if undrawn := sorted(
        code for code in known - drawn if not wanted or code in wanted or code[:2] in wanted
    ):
        raise InputError(
            f"{file_names(sources)}: county {some(undrawn)} has no polygon. Draw it, or do not select it."
        )

    fips, names, geometry = _dissolved(parts)
    if must_overlap and not shapely.intersects(geometry, shapely.box(*grid.bounds)).any():
        raise tally.no_overlap(f"grid {grid.name}")
    return Counties(fips, names, geometry, frozenset(known))


def _is_selected(fips: Objects, wanted: list[str]) -> Bools:
    """``wanted`` holds codes of counties and of states. If it is empty, every county is selected."""
    if not wanted:
        return np.ones(len(fips), dtype=bool)
    return np.isin(fips, wanted) | np.isin(fips.astype("U2"), wanted)


def _dissolved(parts: Sequence[Shapes]) -> tuple[Objects, Objects, Objects]:
    """Each county's code, name and polygon, in order of code. If its features differ in name, the code serves."""
    codes = np.concatenate([part.values["fips"] for part in parts])
    names = np.concatenate([part.values["name"] for part in parts])
    shapes = np.concatenate([part.geometries() for part in parts])
    shapes = repaired(shapes)[0]  # projecting can make close edges cross

    fips, first, counts = np.unique(codes, return_index=True, return_counts=True)
    county_names, county_shapes = names[first], shapes[first]
    for county in np.flatnonzero(counts > 1):
        own = codes == fips[county]
        county_shapes[county] = shapely.union_all(shapes[own])
        if len(set(names[own])) > 1:
            county_names[county] = fips[county]
    return fips, county_names, parts_of_dimension(county_shapes, POLYGON)


def _selection(select: Sequence[str | int] | None) -> list[str]:
    if select is not None and not select:
        raise InputError(f"{KEY} select is empty. List counties or states, or remove it to take them all.")
    return selected_codes(select or [], f"{KEY} select")


def _id_columns(source: Source, layer: CountiesConfig) -> list[str]:
    if layer.id is None and not source.find(*_IDS):
        for pair in CODE_PAIRS:
            if all(found := [source.find(name) or "" for name in pair]):
                source.show("state code", found[0])
                source.show("county code", found[1])
                return found
    return [source.require("id", layer.id, _IDS)]


def _name_column(source: Source) -> str | None:
    try:
        name = source.find(*_NAMES)
    except InputError:  # two columns have the name, and the run needs neither
        return None
    return name and source.require("name", name)


def _codes(batch: Batch, columns: list[str]) -> Objects:
    values = batch.rows[columns[0]] if len(columns) == 1 else joined_code(batch.rows[columns], (2, 3))
    return county_codes(values, f"{batch.source.path}, column '{' + '.join(columns)}' ({KEY} id)")


def _refuse_absent(wanted: list[str], known: set[str], sources: Sequence[Source]) -> None:
    problems = Problems()
    for code in wanted:
        if code not in known and not any(fips.startswith(code) for fips in known):
            problems.add(
                f"{file_names(sources)}: has no {'state' if len(code) == 2 else 'county'} {code}, which {KEY} select "
                f"names. Choose among {some(sorted(known))}, or give another layer. {county_change(code)}".strip()
            )
    problems.raise_any()

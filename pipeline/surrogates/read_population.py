"""The population layer: each block's people, county and urban status, sorted into counties."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Floats, Ints, Packing, ratio, run_heads
from pipeline.census.block_keys import KEYS, counties_in, county_columns
from pipeline.census.county_bins import CountyBins
from pipeline.config.geography import PopulationConfig, UrbanConfig
from pipeline.diagnostics.surrogates import empty_blocks_classified, no_rural_population
from pipeline.errors import InputError, Problems, some
from pipeline.files.frames import digits
from pipeline.geometry.region import touching
from pipeline.geometry.shapes import POINT, POLYGON, Shapes
from pipeline.layers.features import Prepared, Tally, prepare
from pipeline.layers.formats import file_names, open_layer
from pipeline.layers.sources import Batch, Source
from pipeline.surrogates.block_checks import KEY, OTHER_SOURCE, BlockChecks
from pipeline.surrogates.county_task import NEIGHBOUR, OWN, UNCODED
from pipeline.surrogates.matched.checks import report_population_edges
from pipeline.surrogates.matched.population_grid import PopulationGrid
from pipeline.surrogates.matched.read_population_grid import margin_m, population_in_boxes
from pipeline.surrogates.read_block_table import BlockTable
from pipeline.surrogates.urban import RURAL, UNDECIDED, URBAN, settle_empty_blocks

_VALUES = [
    *("POP20", "POP10", "POP00", "POP2020", "POP2010", "POP2000", "POP1990", "POP100", "POPULATION", "POP"),
    *("P0010001", "P001001", "P1_001N", "U7B001", "H7V001", "FXS001", "ET1001"),  # Census and NHGIS tables
]
_FLAGS = ("UR20", "UR10", "UR00", "UR", "URBRURALA")
_STATUS = {"U": URBAN, "URBAN": URBAN, "R": RURAL, "RURAL": RURAL, "": UNDECIDED}
_NHGIS_STATUS = _STATUS | {"1": URBAN, "2": RURAL}


@dataclass(frozen=True)
class _Columns:
    """One file's columns. None is one that it lacks, or that the separate table supplies."""

    value: str | None
    rural: str | None
    urban: str | None  # only to tell whether the counts were filled in
    flag: str | None
    key: str | None
    counties: list[list[str]]

    def all(self) -> list[str]:
        county_names = [name for names in self.counties for name in names]
        names = [self.value, self.rural, self.urban, self.flag, self.key, *county_names]
        return list(dict.fromkeys(name for name in names if name))


class Population(NamedTuple):
    has_status: bool  # whether the blocks say which are urban
    grid: PopulationGrid | None  # only for `matched`


def read_population(
    layer: PopulationConfig, urban: UrbanConfig, bins: CountyBins, *, for_roads: bool, for_matched: bool
) -> Population:
    """Put the blocks in the bins, as "population"."""
    reader = _BlockReader(layer, urban, bins, for_matched)
    if not len(bins.counties):
        return Population(reader.has_status, None)
    tally = reader.read()
    if for_roads and reader.has_status and tally.counts["points"]:
        raise InputError(
            f"{file_names(reader.sources)}: holds points, which cannot draw the urban coverage that the roads "
            "need. Give urban-area polygons in [urban] path."
        )
    if not for_matched:
        return Population(reader.has_status, None)
    population_grid = PopulationGrid.join(reader.population_grids)
    report_population_edges(
        population_grid, bins, of_points=tally.counts["points"] > tally.counts["polygons"]
    )
    return Population(reader.has_status, population_grid)


class _BlockReader:
    def __init__(
        self, layer: PopulationConfig, urban: UrbanConfig, bins: CountyBins, for_matched: bool
    ) -> None:
        self.layer, self.urban, self.bins, self.for_matched = layer, urban, bins, for_matched
        self.population_grids: list[PopulationGrid] = []
        self.sources = open_layer(layer, KEY, bins.journal)
        self.table = BlockTable(layer, _VALUES, _FLAGS, bins.counties, bins.journal) if layer.table else None
        self.in_table = set(self.table.rows.columns) if self.table else set()
        self.value = layer.value or self._usual(_VALUES)
        self.flag = layer.flag or self._usual(_FLAGS)
        self.has_status = not urban.path and bool(self.flag or layer.rural or "flag" in self.in_table)
        self.columns: dict[Source, _Columns] = {}
        problems = Problems()
        for source in self.sources:
            with problems.gather():
                self.columns[source] = self._columns_of(source)
        problems.raise_any()
        self.counted = {"urban": False, "rural": False}
        self.people_by_code = Counter[str]()  # in the files read, near the counties or not

    def _usual(self, names: Sequence[str]) -> str | None:
        return next((name for name in names if any(source.find(name) for source in self.sources)), None)

    def _columns_of(self, source: Source) -> _Columns:
        def status_column(setting: str, name: str | None) -> str | None:
            needed = self.has_status and name and setting not in self.in_table
            return source.require(setting, name) if needed else None

        layer = self.layer
        key = None
        if self.table:
            key = source.require("key", layer.key, ("GISJOIN", *KEYS) if self.table.nhgis else KEYS)
        counties = [[source.require("county", layer.county)]] if layer.county else county_columns(source.find)
        rural_name = (layer.rural or "").upper()
        urban_name = rural_name.replace("RURAL", "URBAN") if "RURAL" in rural_name else ""
        return _Columns(
            value=None if self.table else source.require("value", self.value, _VALUES),
            rural=status_column("rural", layer.rural),
            urban=source.find(urban_name, "URBAN", "URBAN_POP") if layer.rural else None,
            flag=status_column("flag", self.flag),
            key=key,
            counties=[] if layer.county is False else counties,
        )

    def read(self) -> Tally:
        bins = self.bins
        files = file_names(self.sources)
        tally = Tally(self.sources)
        checks = BlockChecks(bins, files)
        statuses = []
        count = 0
        wide = replace(bins, margin_m=margin_m(bins)) if self.for_matched else bins
        self._extents = {source: bins.extent(source) for source in self.sources}
        for prepared, population_grids in wide.each(
            self.sources, lambda s: self._batches(s, wide), self._prepare
        ):
            self.population_grids += population_grids
            for shapes in tally.add(prepared):
                checks.add(shapes)
                statuses.append(shapes.values["status"])
                bins.spool.put("blocks", shapes.with_values(id=count + np.arange(len(shapes))))
                count += len(shapes)
        tally.expect(POINT, POLYGON)
        if self.table and tally.counts["read"]:
            self.table.report(files, bins.journal)
        if not checks.any_near:
            raise tally.no_overlap()
        tally.report(bins.journal, "people")
        checks.check_counties(self.people_by_code)
        checks.check_people(
            "the table's count" if self.table else f"'{self.value}'", has_status=self.has_status
        )
        if self.has_status:
            checks.check_flags(self.flag or "URBRURALA")
            self._check_counts(files)
        self._sort(self._settled(np.concatenate(statuses)))
        return tally

    def _check_counts(self, files: str) -> None:
        """No rural people may mean a city, or a file whose urban and rural columns were never filled in."""
        if self.layer.rural and not self.counted["rural"]:
            twin = next((columns.urban for columns in self.columns.values() if columns.urban), None)
            if twin and not self.counted["urban"]:
                raise InputError(
                    f"{files}: '{twin}' and '{self.layer.rural}' are both zero throughout. {OTHER_SOURCE}."
                )
            self.bins.journal.report(no_rural_population(self.layer.rural))

    def _batches(self, source: Source, bins: CountyBins) -> Iterator[Batch]:
        """Rows as people, status and county code. A block of one of our counties is kept wherever it lies."""
        columns = self.columns[source]
        extent = bins.extent(source)
        near = source.ids_within(extent) if extent else None
        for batch in source.batches(columns.all()):
            found = self.table.find(batch.rows[columns.key]) if self.table else np.full(len(batch), -1)
            codes = self._codes(batch, columns)
            index, distinct = pd.factorize(codes)
            county = np.where(distinct == "", UNCODED, self.bins.counties.index_of(distinct))[index]
            keep = np.ones(len(batch), dtype=bool)
            if near is not None:
                keep = (county >= 0) | batch.rows.index.isin(near)
            batch, found = batch[keep], found[keep]
            people = self._amounts(batch, columns.value, "people", found)
            self.people_by_code.update(
                dict(zip(distinct, np.bincount(index[keep], people, len(distinct)), strict=True))
            )
            rows = {
                "weight": people,
                "status": self._status(batch, columns, found, people),
                "county": county[keep].astype(np.int32),
                "code": np.array([int(code or 0) for code in distinct], dtype=np.int32)[index[keep]],
            }
            blocks = Batch(source, pd.DataFrame(rows, index=batch.rows.index), batch.geometry)
            # An empty rural block weighs nothing and draws nothing, unless an unflagged one must follow it.
            is_idle = (people == 0) & (rows["status"] == RURAL)
            if UNDECIDED in rows["status"] or is_idle.all():
                yield blocks
            else:
                yield blocks[~is_idle]

    def _prepare(self, batch: Batch) -> tuple[Prepared, list[PopulationGrid]]:
        grid = self.bins.grid
        population_grids = []
        if self.for_matched:
            batch = replace(batch, geometry=batch.geometries())
            boxes = shapely.bounds(batch.geometry)
            people = batch.rows["weight"].to_numpy()
            population_grids.append(population_in_boxes(boxes, people, batch.source, grid))
            if extent := self._extents[batch.source]:  # those further out are wanted for nothing else
                batch = batch[touching(tuple(boxes.T), extent) | (batch.rows["county"].to_numpy() >= 0)]
        if not len(batch):
            return Prepared([]), population_grids
        return prepare(
            batch, grid, **{name: batch.rows[name].to_numpy() for name in batch.rows}
        ), population_grids

    def _amounts(self, batch: Batch, column: str | None, in_table: str, found: Ints) -> Floats:
        """From the layer's own ``column`` or, without one, from the separate table's."""
        if column:
            return batch.source.amounts(batch, column)
        return self._from_table(in_table, found, 0.0)

    def _from_table(self, name: str, found: Ints, absent: float | str) -> np.ndarray:
        assert self.table
        return np.where(found >= 0, self.table.rows[name].to_numpy()[found], absent)

    def _codes(self, batch: Batch, columns: _Columns) -> np.ndarray:
        for names in columns.counties:
            rows = batch.rows[names]
            codes = counties_in(rows, self.bins.counties.known, named=bool(self.layer.county))
            if codes is not None:
                batch.source.read_as("county", f"column {' and '.join(names)}", codes)
                return codes
            if self.layer.county:
                raise InputError(
                    f"{batch.source.path}: column '{names[0]}' ({some(rows.iloc[:3, 0])}, ...) does not start with "
                    f"county codes. Set {KEY} county to one that does, or to false to cut by the county layer."
                )
        batch.source.read_as("county", "assumed: the features are cut by the county layer")
        return np.full(len(batch), "", dtype=object)

    def _status(self, batch: Batch, columns: _Columns, found: Ints, people: Floats) -> Ints:
        """URBAN, RURAL or UNDECIDED. A count of rural people outranks a flag, except in an empty block."""
        status = np.full(len(batch), UNDECIDED, dtype=np.int8)
        if not self.has_status:
            return status
        if columns.flag or "flag" in self.in_table:
            status = self._status_by_flag(batch, columns, found)
        if self.layer.rural:
            by_count = self._status_by_count(batch, columns, found, people, self.layer.rural)
            status = np.where(people > 0, by_count, status).astype(np.int8)
        return status

    def _status_by_flag(self, batch: Batch, columns: _Columns, found: Ints) -> Ints:
        name = columns.flag or self.flag or "urban flag"
        if not columns.flag:
            rows = batch.rows.assign(**{name: self._from_table("flag", found, "")})
            batch = Batch(batch.source, rows, batch.geometry)
        meaning = _NHGIS_STATUS if name.upper() == "URBRURALA" or not columns.flag else _STATUS
        index, distinct = pd.factorize(batch.rows[name], use_na_sentinel=False)
        texts = digits(pd.Series(distinct)).str.upper()
        # Beside counts, a flag speaks only for empty blocks, so "mixed" and the like do no harm.
        if not self.layer.rural:
            is_unknown = ~texts.isin(meaning).to_numpy(dtype=bool)[index]
            batch.refuse(is_unknown, name, "An urban flag is U or R. Recode it, or use `rural`")
        return np.array([meaning.get(text, UNDECIDED) for text in texts], dtype=np.int8)[index]

    def _status_by_count(
        self, batch: Batch, columns: _Columns, found: Ints, people: Floats, name: str
    ) -> Ints:
        rural = self._amounts(batch, columns.rural, "rural", found)
        with_rural = Batch(batch.source, batch.rows.assign(**{name: rural}), batch.geometry)
        with_rural.refuse(
            rural > people * (1 + 1e-9), name, "That is more than the block's people. Correct it"
        )
        self.counted["rural"] |= bool(rural.any())
        if columns.urban:
            urban = pd.to_numeric(batch.rows[columns.urban], errors="coerce")
            self.counted["urban"] |= bool((urban > 0).any())
        return np.where(ratio(people - rural, people) > self.urban.threshold, URBAN, RURAL)

    def _settled(self, status: Ints) -> Ints:
        """Each undecided block takes its neighbours' status."""
        empty = status == UNDECIDED
        if not self.has_status or not empty.any():
            return status
        status = settle_empty_blocks(lambda: self.bins.spool.peek("blocks"), status, self.bins.grid)
        made_urban = int((status[empty] == URBAN).sum())
        self.bins.journal.report(empty_blocks_classified(int(empty.sum()), made_urban))
        return status

    def _sort(self, status: Ints) -> None:
        """A county gets its own blocks, the uncoded ones near it, and its neighbours' urban ones."""
        for shapes in self.bins.spool.take("blocks"):
            owner = shapes.values["county"]
            is_urban = status[shapes.values["id"]] == URBAN
            counties, blocks = self._recipients(shapes, is_urban)
            role = np.where(owner[blocks] == UNCODED, UNCODED, NEIGHBOUR).astype(np.int8)
            role[owner[blocks] == counties] = OWN
            shapes = shapes.only_values(weight=shapes.values["weight"], urban=is_urban)
            heads = np.flatnonzero(run_heads(counties))
            for first, last in zip(heads, np.append(heads, len(counties))[1:], strict=True):
                part = shapes.take(blocks[first:last]).with_values(role=role[first:last])
                self.bins.spool.put(("population", int(counties[first])), part)

    def _recipients(self, shapes: Shapes, is_urban: Bools) -> tuple[Ints, Ints]:
        """Pairs of a county and a block that it gets, in order of county."""
        owner = shapes.values["county"]
        coded = np.flatnonzero(owner >= 0)
        packing = Packing(range(len(shapes)))
        pairs = [packing.pack(owner[coded], coded)]
        is_shared = (owner == UNCODED) | is_urban
        if is_shared.any():
            for county, near in self.bins.near_each_county(shapes):
                others = near[is_shared[near] & (owner[near] != county)]
                pairs.append(packing.pack(np.full(len(others), county), others))
        return packing.unpack(np.sort(np.concatenate(pairs)))

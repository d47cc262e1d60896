"""The population layer: people, their county and their urban status, sorted into counties."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Floats, Ints, ratio
from pipeline.config.geography import PopulationConfig, UrbanConfig
from pipeline.errors import InputError, Problems, some
from pipeline.geometry.kernel import sizes
from pipeline.geometry.shapes import POINT, POLYGON, Shapes
from pipeline.read.block_table import BlockTable
from pipeline.read.census_keys import KEYS, counties_in, county_columns
from pipeline.read.codes import county_change
from pipeline.read.counties import digits
from pipeline.read.county_bins import CountyBins
from pipeline.read.features import Prepared, Tally, prepare
from pipeline.read.layers import named, open_layer
from pipeline.read.sources import Batch, Source
from pipeline.surrogates.county import NEIGHBOUR, OWN, UNCODED
from pipeline.surrogates.urban import RURAL, UNDECIDED, URBAN, settle_empty_blocks

KEY = "[population]"
_VALUES = (
    "POP20",
    "POP10",
    "POP00",
    "POP2020",
    "POP2010",
    "POP2000",
    "POP1990",
    "POP100",
    "POPULATION",
    "POP",
)
_VALUES += (
    "P0010001",
    "P001001",
    "P1_001N",
    "U7B001",
    "H7V001",
    "FXS001",
    "ET1001",
)  # Census and NHGIS tables
_FLAGS = ("UR20", "UR10", "UR00", "UR", "URBRURALA")
_STATUS = {"U": URBAN, "URBAN": URBAN, "R": RURAL, "RURAL": RURAL, "": UNDECIDED}
_NHGIS_STATUS = _STATUS | {"1": URBAN, "2": RURAL}
_OTHER_SOURCE = (
    "Give another urban source: urban-area polygons in [urban] path, or another `flag` or `rural` column"
)


@dataclass(frozen=True)
class _Columns:
    """One file's columns. None is one that it lacks, or that the separate table supplies."""

    value: str | None
    rural: str | None
    flag: str | None
    key: str | None
    counties: list[list[str]]

    def all(self) -> list[str]:
        names = (self.value, self.rural, self.flag, self.key, *(name for c in self.counties for name in c))
        return list(dict.fromkeys(name for name in names if name))


def read_population(
    layer: PopulationConfig, urban: UrbanConfig, bins: CountyBins, *, for_roads: bool
) -> bool:
    """Put the blocks in the bins, as "people". Returns whether they carry an urban status."""
    reader = _Reader(layer, urban, bins)
    if len(bins.counties):
        tally = reader.read()
        if for_roads and reader.has_status and tally.counts["points"]:
            raise InputError(
                f"{named(reader.sources)}: holds points, which cannot draw the urban coverage that the roads need. "
                "Give urban-area polygons in [urban] path."
            )
    return reader.has_status


class _Reader:
    def __init__(self, layer: PopulationConfig, urban: UrbanConfig, bins: CountyBins) -> None:
        self.layer, self.urban, self.bins = layer, urban, bins
        self.sources = open_layer(layer, KEY, bins.journal)
        self.table = BlockTable(layer, _VALUES, _FLAGS, bins.counties, bins.journal) if layer.table else None
        self.in_table = set(self.table.rows.columns) if self.table else set()
        self.value, self.flag = layer.value or self._usual(_VALUES), layer.flag or self._usual(_FLAGS)
        self.has_status = not urban.path and bool(self.flag or layer.rural or "flag" in self.in_table)
        self.columns: dict[Source, _Columns] = {}
        problems = Problems()
        for source in self.sources:
            with problems.gather():
                self.columns[source] = self._columns_of(source)
        problems.raise_any()
        self.people_by_code = Counter[str]()  # in the files read, near the counties or not

    def _usual(self, names: tuple[str, ...]) -> str | None:
        return next((name for name in names if any(source.find(name) for source in self.sources)), None)

    def _columns_of(self, source: Source) -> _Columns:
        def status_column(setting: str, name: str | None) -> str | None:
            needed = self.has_status and name and setting not in self.in_table
            return source.require(setting, name) if needed else None

        layer, key = self.layer, None
        if self.table:
            key = source.require("key", layer.key, ("GISJOIN", *KEYS) if self.table.nhgis else KEYS)
        counties = [[source.require("county", layer.county)]] if layer.county else county_columns(source.find)
        return _Columns(
            None if self.table else source.require("value", self.value, _VALUES),
            status_column("rural", layer.rural),
            status_column("flag", self.flag),
            key,
            [] if layer.county is False else counties,
        )

    def read(self) -> Tally:
        bins, tally, seen = self.bins, Tally(self.sources), _Seen(self.bins)
        for prepared in bins.each(self.sources, self._batches, self._prepare):
            for shapes in tally.add(prepared):
                bins.spool.put("blocks", seen.add(shapes))
        tally.expect(POINT, POLYGON)
        if self.table and tally.counts["read"]:
            self.table.report(named(self.sources), bins.journal)
        if not seen.near_count:
            raise tally.no_overlap()
        tally.report(bins.journal, "people")
        seen.check(self)
        self._sort(self._settled(np.concatenate(seen.statuses)))
        return tally

    def _batches(self, source: Source) -> Iterator[Batch]:
        """Rows as people, status and county code. A block of one of our counties is kept wherever it lies."""
        columns, extent = self.columns[source], self.bins.extent(source)
        near = source.ids_within(extent) if extent else None
        for batch in source.batches(columns.all()):
            found = self.table.find(batch.rows[columns.key]) if self.table else np.full(len(batch), -1)
            codes = self._codes(batch, columns)
            index, distinct = pd.factorize(codes)
            county = np.where(distinct == "", UNCODED, self.bins.counties.index_of(distinct))[index]
            keep = (
                np.ones(len(batch), dtype=bool)
                if near is None
                else (county >= 0) | batch.rows.index.isin(near)
            )
            batch, found = batch[keep], found[keep]
            people = (
                source.amounts(batch, columns.value)
                if columns.value
                else self._from_table("people", found, 0.0)
            )
            self.people_by_code.update(
                dict(zip(distinct, np.bincount(index[keep], people, len(distinct)), strict=True))
            )
            rows = {
                "weight": people,
                "status": self._status(batch, columns, found, people),
                "county": county[keep].astype(np.int32),
                "code": np.array([int(code or 0) for code in distinct], dtype=np.int32)[index[keep]],
            }
            yield Batch(source, pd.DataFrame(rows, index=batch.rows.index), batch.geometry)

    def _prepare(self, batch: Batch) -> Prepared:
        return prepare(batch, self.bins.grid, **{name: batch.rows[name].to_numpy() for name in batch.rows})

    def _from_table(self, name: str, found: Ints, absent: float | str) -> np.ndarray:
        assert self.table
        return np.where(found >= 0, self.table.rows[name].to_numpy()[found], absent)

    def _codes(self, batch: Batch, columns: _Columns) -> np.ndarray:
        for names in columns.counties:
            rows = (
                batch.rows[names].set_axis(["given"], axis="columns")
                if self.layer.county
                else batch.rows[names]
            )
            if (codes := counties_in(rows, self.bins.counties.known)) is not None:
                return codes
            if self.layer.county:
                raise InputError(
                    f"{batch.source.path}: column '{names[0]}' ({some(rows.iloc[:3, 0])}, ...) does not start with "
                    f"county codes. Set {KEY} county to one that does, or to false to cut by the county layer."
                )
        return np.full(len(batch), "", dtype=object)

    def _status(self, batch: Batch, columns: _Columns, found: Ints, people: Floats) -> Ints:
        status = np.full(len(batch), UNDECIDED, dtype=np.int8)
        if not self.has_status:
            return status
        if columns.flag or "flag" in self.in_table:
            name = columns.flag or self.flag or "urban flag"
            if not columns.flag:
                batch = Batch(
                    batch.source,
                    batch.rows.assign(**{name: self._from_table("flag", found, "")}),
                    batch.geometry,
                )
            meaning = _NHGIS_STATUS if name.upper() == "URBRURALA" or not columns.flag else _STATUS
            index, distinct = pd.factorize(batch.rows[name], use_na_sentinel=False)
            texts = digits(pd.Series(distinct)).str.upper()
            # Beside counts, a flag speaks only for empty blocks, so "mixed" and the like do no harm.
            bad = ~texts.isin(meaning).to_numpy(dtype=bool)[index] & (not self.layer.rural)
            batch.refuse(bad, name, "An urban flag is U or R. Recode it, or use `rural`")
            status = np.array([meaning.get(text, UNDECIDED) for text in texts], dtype=np.int8)[index]
        if self.layer.rural:
            rural = (
                batch.source.amounts(batch, columns.rural)
                if columns.rural
                else self._from_table("rural", found, 0.0)
            )
            counted = Batch(batch.source, batch.rows.assign(**{self.layer.rural: rural}), batch.geometry)
            counted.refuse(
                rural > people * (1 + 1e-9),
                self.layer.rural,
                "That is more than the block's people. Correct it",
            )
            by_count = np.where(ratio(people - rural, people) > self.urban.threshold, URBAN, RURAL)
            status = np.where(people > 0, by_count, status).astype(np.int8)
        return status

    def _settled(self, status: Ints) -> Ints:
        if not self.has_status or not (empty := status == UNDECIDED).any():
            return status
        status = settle_empty_blocks(lambda: self.bins.spool.peek("blocks"), status, self.bins.grid)
        self.bins.journal.note(
            f"{KEY}: {empty.sum():,} empty blocks have no urban flag and took their neighbours' status "
            f"({(status[empty] == URBAN).sum():,} urban)."
        )
        return status

    def _sort(self, status: Ints) -> None:
        """A county gets its own blocks, the uncoded ones near it, and its neighbours' urban ones."""
        for shapes in self.bins.spool.take("blocks"):
            owner, urban = shapes.values["county"], status[shapes.values["id"]] == URBAN
            near = dict(self.bins.near_each_county(shapes))
            useful = (owner == UNCODED) | urban
            for county in sorted(near.keys() | set(np.unique(owner[owner >= 0]).tolist())):
                own = owner == county
                if (keep := own | (useful & near.get(county, False))).any():
                    role = np.where(own, OWN, np.minimum(owner, NEIGHBOUR)).astype(np.int8)
                    part = shapes.only_values(weight=shapes.values["weight"], urban=urban, role=role)[keep]
                    self.bins.spool.put(("people", county), part)


class _Seen:
    """What must be known of all the blocks together before they can be trusted."""

    def __init__(self, bins: CountyBins) -> None:
        self.bins = bins
        self.tree = shapely.STRtree(bins.counties.geometry)
        self.known = np.array([int(code) for code in bins.counties.known])
        self.statuses: list[Ints] = []
        self.prints: list[Ints] = []
        self.count = self.near_count = self.astray = self.unflagged = self.flagged = 0
        self.own_people = np.zeros(len(bins.counties))
        self.people = self.rural_people = 0.0
        self.foreign = Counter[tuple[str, int]]()  # people inside one of our counties under a code it lacks

    def add(self, shapes: Shapes) -> Shapes:
        """Returns the blocks numbered."""
        people, status, county = (shapes.values[name] for name in ("weight", "status", "county"))
        west, south, east, north = shapes.bounds
        own, near = county >= 0, np.zeros(len(shapes), dtype=bool)
        at_home = near.copy()
        for index, touches in self.bins.near_each_county(shapes):
            near |= touches
            at_home |= touches & (county == index)
        self.near_count += int(near.sum())
        self.astray += int((own & ~at_home).sum())
        self.own_people += np.bincount(county[own], people[own], len(self.own_people))
        ours = own | (near & (county == UNCODED))
        self.people += people[ours].sum()
        self.rural_people += people[status == RURAL].sum()
        self.unflagged += int((ours & (people > 0) & (status == UNDECIDED)).sum())
        self.flagged += int((status != UNDECIDED).sum())
        if shapes.dim == POLYGON:
            marks = pd.DataFrame(
                {
                    "w": west,
                    "s": south,
                    "e": east,
                    "n": north,
                    "p": people,
                    "x": sizes(shapes, self.bins.grid).round(),
                }
            )
            self.prints.append(pd.util.hash_pandas_object(marks[ours & (people > 0)], index=False).to_numpy())

        alien = np.flatnonzero(near & (county == NEIGHBOUR) & ~np.isin(shapes.values["code"], self.known))
        middles = shapely.points((west + east)[alien] / 2, (south + north)[alien] / 2)
        block, inside = self.tree.query(middles, predicate="within")
        sums = pd.Series(people[alien[block]]).groupby([shapes.values["code"][alien[block]], inside]).sum()
        self.foreign.update({(f"{code:05d}", index): total for (code, index), total in sums.items()})
        self.statuses.append(status)
        self.count += len(shapes)
        return shapes.with_values(id=np.arange(self.count - len(shapes), self.count))

    def check(self, reader: _Reader) -> None:
        files, journal, fips = named(reader.sources), self.bins.journal, self.bins.counties.fips
        for (code, county), people in sorted(self.foreign.items()):
            if people > reader.people_by_code[code] / 2 or (people and not self.own_people[county]):
                raise InputError(
                    f"{files}: {people:,.0f} people inside county {fips[county]} carry the code {code}, which the county "
                    f"layer lacks. Use layers of one vintage, or set {KEY} county = false to cut the blocks by the "
                    f"county layer. {county_change(code) or county_change(fips[county])}".strip()
                )
        if not self.people:
            raise InputError(
                f"{files}: '{reader.value or 'the table'}' gives no people in the counties, urban or rural. Check the file, "
                f"or set {KEY} value to another column." + (f" {_OTHER_SOURCE}." if reader.has_status else "")
            )
        if reader.has_status and self.unflagged:
            how = f"for {self.unflagged:,} blocks with people" if self.flagged else "throughout"
            raise InputError(
                f"{files}: the urban flag '{reader.flag or reader.layer.table}' is blank {how}. {_OTHER_SOURCE}."
            )
        prints = np.sort(np.concatenate([np.empty(0, dtype=np.uint64), *self.prints]))
        if twice := int((prints[1:] == prints[:-1]).sum()):
            raise InputError(
                f"{files}: {twice:,} blocks are listed twice, so their people would count twice. "
                f"Let {KEY} path take each block once."
            )
        if reader.has_status and reader.layer.rural and not self.rural_people:
            journal.warn(
                f"{KEY}: '{reader.layer.rural}' makes no block rural. Check that the column is filled in."
            )
        if self.astray:
            journal.warn(
                f"{KEY}: {self.astray:,} blocks lie clear of the county whose code they carry, and were counted in "
                "it all the same. Check the codes, or set county = false to cut the blocks by the county layer."
            )

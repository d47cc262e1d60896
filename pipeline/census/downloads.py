"""The Census Bureau's counties, roads and blocks, for the tables of a config that give no path."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.census.codes import county_change, selected_codes
from pipeline.config.base import Layer
from pipeline.config.census import CensusConfig
from pipeline.config.geography import CountiesConfig, PopulationConfig, RoadsConfig
from pipeline.diagnostics.files import files_not_downloaded
from pipeline.errors import InputError, Problems
from pipeline.files.archive import check_cached
from pipeline.files.paths import user_cache
from pipeline.files.text import read_bytes
from pipeline.journal import Journal

_FIRST_BLOCK_YEAR = 2023  # the first whose 2020 blocks have both POP20 and UR20 filled
_TABLES: dict[str, Any] = {"counties": CountiesConfig, "roads": RoadsConfig, "population": PopulationConfig}
_FOLDERS = {"county": "COUNTY", "roads": "ROADS", "tabblock20": "TABBLOCK20"}


@dataclass(frozen=True)
class CensusFile:
    path: Path
    url: str

    @classmethod
    def of(cls, census: CensusConfig, area: str, layer: str) -> "CensusFile":
        year = census.year
        if layer == "tabblock20" and census.block_year:
            year = census.block_year
        name = f"tl_{year}_{area}_{layer}.zip"
        return cls(user_cache() / "census" / name, f"{census.base_url}TIGER{year}/{_FOLDERS[layer]}/{name}")


def census_tables(
    census: CensusConfig,
    counties: CountiesConfig | None,
    roads: RoadsConfig | None,
    population: PopulationConfig | None,
    journal: Journal,
    *,
    download: bool,
) -> dict[str, Layer | None]:
    """By name, the tables that had no `path`, now with their cached Census files.

    Without ``download`` nothing is fetched or written, and a table whose files are not all cached is None.
    """
    given = {"counties": counties, "roads": roads, "population": population}
    needed = [name for name, table in given.items() if not (table and table.path)]
    if not needed:
        return {}
    selected = _selection(counties, census, needed)
    index = CensusFile.of(census, "us", "county")
    # The national file comes first: it lists each state's counties, and shows a wrong code early.
    if "counties" in needed or ("roads" in needed and any(len(code) == 2 for code in selected)):
        if download:
            _fetch([index], _files(census, selected, needed), census, journal)
        if index.path.exists():
            selected = _counties(index.path, selected, census.year)
    files = _files(census, selected, needed)
    if download:
        _fetch([file for group in files.values() for file in group], files, census, journal)

    tables = dict.fromkeys(needed)
    for name, group in files.items():
        if not _missing(group):
            table = given[name] or _TABLES[name]()
            tables[name] = table.model_copy(update={"path": [file.path for file in group]})
    if unread := [f"[{name}]" for name, table in tables.items() if table is None]:
        urls = [file.url for group in files.values() for file in _missing(group)]
        journal.report(files_not_downloaded(unread, urls))
    return tables


def _selection(counties: CountiesConfig | None, census: CensusConfig, needed: list[str]) -> list[str]:
    problems = Problems()
    select = counties.select if counties else None
    if not select:
        problems.add('[census] needs to know which counties to fetch. Add [counties] select = ["13121"].')
    key, year = ("block_year", census.block_year) if census.block_year else ("year", census.year)
    if "population" in needed and year < _FIRST_BLOCK_YEAR:
        problems.add(
            f"[census] {key} = {year}: that year's blocks lack people or a sound urban flag. Use "
            f"{_FIRST_BLOCK_YEAR} or later as `block_year`, or give [population] a path."
        )
    with problems.gather():
        codes = selected_codes(select or (), "[counties] select")
    problems.raise_any()
    return codes


def _files(census: CensusConfig, selected: list[str], needed: list[str]) -> dict[str, list[CensusFile]]:
    """Each table's files. A state whose counties are not yet known stands as 13???."""
    files = {
        "counties": [CensusFile.of(census, "us", "county")],
        "roads": [CensusFile.of(census, code.ljust(5, "?"), "roads") for code in selected],
        "population": [
            CensusFile.of(census, state, "tabblock20") for state in sorted({c[:2] for c in selected})
        ],
    }
    return {name: files[name] for name in needed}


def _counties(path: Path, selected: list[str], year: int) -> list[str]:
    """The counties that these county and state codes stand for."""
    from pyogrio import errors, raw

    check_cached(path)
    try:
        # As bytes, since pyogrio takes a ! or # in the cache's path for URI syntax.
        (known,) = raw.read(read_bytes(path), columns=["GEOID"], read_geometry=False)[3]
    except (errors.DataSourceError, errors.DataLayerError, ValueError) as error:
        raise InputError(
            f"{path}: is not the Census's file of counties. Delete it, and run again."
        ) from error
    found = {code: [fips for fips in map(str, known) if fips.startswith(code)] for code in selected}
    if absent := [code for code in selected if not found[code]]:
        raise InputError(
            *(
                f"[counties] select: the Census files of {year} have no "
                f"{'state' if len(code) == 2 else 'county'} {code}. "
                f"{county_change(code) or 'Check the code.'}"
                for code in absent
            )
        )
    return sorted({fips for group in found.values() for fips in group})


def _missing(files: Sequence[CensusFile]) -> list[CensusFile]:
    return [file for file in dict.fromkeys(files) if not file.path.exists()]


def _fetch(
    now: list[CensusFile], later: dict[str, list[CensusFile]], census: CensusConfig, journal: Journal
) -> None:
    """Download what is missing of ``now``. A failure lists all that the run still lacks."""
    if missing := _missing(now):
        from pipeline.files.download import Site, fetch

        folder = missing[0].path.parent
        site = Site(
            publisher="Census",
            key="[census]",
            timeout_s=census.timeout_s,
            retries=census.retries,
            if_refused="Check [census] year and base_url, and [counties] select.",
            holds="shapefile",
            suffixes=frozenset({".shp", ".shx", ".dbf"}),
        )
        try:
            fetch([file.url for file in missing], folder, site, journal)
        except InputError as error:
            urls = "".join(f"\n  {file.url}" for file in _missing(sum(later.values(), now)))
            each = " (??? stands for each county of the state)" if "???" in urls else ""
            raise InputError(
                f"{error} Or fetch these{each} yourself and put them, still zipped, in {folder}:{urls}"
            ) from error
    for file in now:
        check_cached(file.path)

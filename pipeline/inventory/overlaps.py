"""Rows that would count the same traffic twice: totals, duplicates and several years."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import ratio
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import inventory_years_differ
from pipeline.diagnostics.inventory_overlaps import (
    BROAD_ROWS,
    Breadth,
    CodingDifference,
    FileDifference,
    describe_repeat,
    inventory_codings_overlap,
    inventory_detail_summed,
    inventory_duplicates_added,
    inventory_files_overlap,
    inventory_possible_totals,
    inventory_total_mismatch,
    inventory_totals_left_out,
    select_one_run,
)
from pipeline.errors import InputError, some
from pipeline.files.table import on_lines
from pipeline.inventory.entries import KEY, TIMES, TOTAL, UNCHECKED, line_numbers
from pipeline.inventory.portions import portion
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import ALL_ROADS

_ROUNDING = 0.005  # how far a printed total may be from the sum of its rounded parts
_BY_CHANCE = 0.05  # of many rows, a few will come that close to a sum
_ONE_ROW = [*KEY, "finer", "part", "process"]  # what no two rows should share


def without_totals(rows: pd.DataFrame, path: Path, journal: Journal) -> pd.DataFrame:
    """One file's entries, less those that call themselves totals. Each is checked against the rest."""
    spans = pd.DataFrame(
        {key: rows[key].str.contains(TOTAL, regex=False) for key in ("fips", "facility", "part")}
    )
    total = spans.any(axis=1)
    if not total.any():
        return rows
    of_area = rows["facility"].str.removeprefix(TOTAL).where(spans["facility"])
    rows = rows.assign(area=of_area.fillna(rows["facility"].map(facilities()["area"])))
    # A total's blank labels are covered too.
    spans = (spans | rows[list(spans)].isin(["", "/"]))[total]
    spans = spans.assign(scc=rows["scc"] == "", area=~of_area.isin(["rural", "urban"]))
    for _, group in spans.groupby(list(spans)):
        totals = rows.loc[group.index]
        sums = _sums(totals, rows[~total], [key for key in spans if not group[key].iloc[0]])
        if (alone := np.isnan(sums) & (totals["value"] > 0)).any():
            raise InputError(
                f"{path}, {on_lines(totals['line'][alone])}: is a total with no rows to add up. "
                "Remove it, or make it data: a blank county means the region, and "
                f"'{ALL_ROADS}' every facility type."
            )
        off = ~np.isclose(np.nan_to_num(sums), totals["value"], rtol=_ROUNDING)
        if (off := off & (totals["facility"] != UNCHECKED).to_numpy()).any():
            first = totals[off].iloc[0]
            quantity, stated, summed = first["quantity"], float(first["value"]), float(sums[off][0])
            in_file = rows["value"][~total & (rows["quantity"] == quantity)].sum()
            share = float(ratio(abs(stated - summed), in_file))
            lines = line_numbers(totals["line"][off])
            journal.report(inventory_total_mismatch(path.name, lines, quantity, stated, summed, share))
    journal.report(inventory_totals_left_out(path.name, line_numbers(rows["line"][total])))
    return rows[~total].drop(columns="area")


def check_unmarked_totals(rows: pd.DataFrame, path: Path, journal: Journal) -> None:
    """A row for the region, for all roads or for all vehicles may be a total that does not say so."""
    all_roads = (rows["facility"] == ALL_ROADS) & ((rows["scc"] == "") | rows["scc"].str.endswith("000"))
    rows = rows.assign(vehicle=rows["scc"].str[:6])
    kinds: list[tuple[Breadth, pd.Series, list[str]]] = [
        ("region", rows["fips"] == "", ["facility", "scc"]),
        ("roads", all_roads, ["fips", "vehicle"]),
        ("vehicles", rows["part"].str.contains(r"(?:^|/)(?:all[a-z]*)?/"), KEY[:3]),
    ]
    for breadth, wide, keys in kinds:
        if wide.all() or not wide.any():
            continue
        totals = rows[wide]
        sums = _sums(totals, rows[~wide], keys)
        same = np.isclose(sums, totals["value"], rtol=_ROUNDING) & (sums > 0)
        if same.sum() > _BY_CHANCE * (sums > 0).sum():
            raise InputError(
                f"{path}, {on_lines(totals['line'][same])}: a row {BROAD_ROWS[breadth]} equals the sum of other "
                "rows, so it seems to be their total. Remove it, or if it is further traffic, "
                "give it its own file."
            )
        # A county given once for a run of rows, as in a pivot table, matches no facility type.
        beside = ~np.isnan(sums if "fips" in keys else _sums(totals, rows[~wide], []))
        if beside.any():
            quantity, _, share = portion(rows, rows.index.isin(totals.index[beside]))
            lines = line_numbers(totals["line"][beside])
            journal.report(inventory_possible_totals(path.name, breadth, lines, quantity, share))


def _sums(totals: pd.DataFrame, rows: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """For each total, the sum of the rows that share its quantity and these keys; NaN if none do."""
    keys = ["quantity", *keys]
    sums = rows.groupby(keys, as_index=False)["value"].sum()
    return totals[keys].merge(sums, how="left", on=keys)["value"].to_numpy()


def refuse_years(rows: pd.DataFrame, path: Path) -> None:
    if len(years := sorted(set(rows["year"].unique()) - {""})) > 1:
        raise InputError(
            f"{path}: holds the years {some(years)}, which would be added up. Keep one year: "
            "[inventory] where can pick its rows, but other years' columns must be removed."
        )


def check_duplicates(rows: pd.DataFrame, config: InventoryConfig, journal: Journal) -> None:
    """Refuse repeats, within a file or between files, unless told to add them."""
    shared = rows[rows.duplicated(KEY, keep=False)]
    source = shared.groupby(KEY).ngroup()
    is_repeat = _repeats(shared, source)
    if not is_repeat.any():
        journal.report(*map(inventory_detail_summed, shared["source"].unique()))
        return
    daily = shared[is_repeat & (shared["period"] != "")]
    of_other_days = daily[daily.groupby(_ONE_ROW)["period"].transform("nunique") > 1]

    # The message describes one source.
    first = source[of_other_days.index if len(of_other_days) else is_repeat].iloc[0]
    example = shared[source == first]
    fips, facility, scc, quantity = example[KEY].iloc[0]
    lines_by_file = {path: line_numbers(of_file["line"]) for path, of_file in example.groupby("path")}
    repeat = (
        lines_by_file,
        quantity,
        fips,
        f"SCC {scc}" if scc else facility,
        source[is_repeat].nunique() - 1,
    )
    runs, years = _stated(example["run"]), _stated(example["year"])

    if len(of_other_days) and config.days_per_year != 1:  # with 1, the rows are the year's own days
        raise InputError(
            f"{describe_repeat(*repeat)} The values are for different days ({'; '.join(example['period'].unique())}), "
            "so their sum means nothing. Keep one set, or give a column `month` or `day type` by which to weight them."
        )
    if config.duplicates != "add":
        raise InputError(f"{describe_repeat(*repeat)} {_remedy_for_repeats(runs, years)}")
    size = portion(rows, rows.index.isin(shared.index[is_repeat]))
    journal.report(inventory_duplicates_added(*repeat, runs, years, size.quantity, size.share))


def _repeats(rows: pd.DataFrame, source: pd.Series) -> pd.Series:
    """Which rows hold traffic that another row of the same ``source`` holds too."""
    is_copy = rows.duplicated(_ONE_ROW, keep=False)

    # NOX beside EXH__NOX
    has_process = rows["process"] != ""
    is_beside_its_processes = ~has_process & has_process.groupby(source).transform("any")

    # A whole source in one file, and any of it in another
    has_detail = has_process | ((rows["part"] + rows["finer"]).str.strip("/|") != "")
    is_in_other_file = ~has_detail & (rows["path"].groupby(source).transform("nunique") > 1)

    # "Urban Collector" beside its major and minor collectors
    is_finer = rows["finer"] != ""
    is_beside_its_classes = ~is_finer & is_finer.groupby([source, rows["part"]]).transform("any")
    return is_copy | is_beside_its_processes | is_in_other_file | is_beside_its_classes


def _remedy_for_repeats(runs: list[str], years: list[str]) -> str:
    if len(runs) > 1:
        return f"The rows are of MOVES runs {some(runs)}. {select_one_run(runs)}"
    if len(years) > 1:
        return "The files are for different years: keep one."
    return (
        "Remove the repeats, or pick one set with [inventory] where. Only if they are separate traffic, "
        'and not other runs, scenarios or times, set [inventory] duplicates = "add".'
    )


def _stated(labels: pd.Series) -> list[str]:
    return sorted(set(labels.unique()) - {""})


def check_overlaps(rows: pd.DataFrame, journal: Journal) -> None:
    """Report files, or coding schemes, that describe the same county's traffic in different terms."""
    years = _stated(rows["year"])
    if len(years) > 1:
        journal.report(inventory_years_differ(years))
    rows = rows.assign(has_scc=rows["scc"] != "")
    if rows["path"].nunique() > 1 or rows["run"].nunique() > 1:
        is_all_roads = rows["facility"] == ALL_ROADS  # as the NEI gives a county
        _check_files(rows, ["fips", "quantity"], is_all_roads, "road type", journal)
        _check_files(rows, ["fips", "quantity", "facility", "has_scc"], rows["detail"], "detail", journal)
    _check_codings(rows, journal)


def _check_files(
    rows: pd.DataFrame, keys: list[str], way: pd.Series, difference: FileDifference, journal: Journal
) -> None:
    """Files or MOVES runs that give the same ``keys``, each in its own ``way``, so that no row repeats another."""
    by_file = rows.assign(way=way).groupby([*keys, "path", "source", "run"], as_index=False)
    ways = by_file.agg(way=("way", "min"), value=("value", "sum"))
    overlaps = ways.groupby(keys)["way"].transform("nunique") > 1
    if not overlaps.any():
        return
    both = ways[overlaps]
    run = (" run " + both["run"]).where(both["run"] != "", "")
    files = list((both["source"] + run).unique())
    quantities, counties = list(both["quantity"].unique()), list(both["fips"].unique())
    journal.report(inventory_files_overlap(files, quantities, counties, difference, *portion(ways, overlaps)))


def _check_codings(rows: pd.DataFrame, journal: Journal) -> None:
    """A county's road type that is given in two ways, in one file or in several."""
    kinds = rows[["fips", "facility", "quantity", "has_scc"]].assign(
        **{time: rows[time] > 0 for time in TIMES},
        is_monthly=rows["period"] == "month",
        is_rural_freeway=rows["finer"] == "freeway",  # HPMS's rural class 2, which only MOVES has a type for
    )
    kinds = rows["value"].groupby([kinds[name] for name in kinds], sort=False).sum().reset_index()
    kinds = kinds.join(facilities()[["scheme", "moves_road"]], on="facility")
    kinds["scheme"] = kinds["scheme"].mask(kinds["is_rural_freeway"], "legacy")
    comparisons: list[tuple[CodingDifference, str, list[str]]] = [
        ("scc", "facility", ["has_scc"]),
        ("period", "facility", [*TIMES, "is_monthly"]),
        ("scheme", "moves_road", ["scheme"]),
    ]
    for difference, road, coding in comparisons:
        keys = ["fips", "quantity", road]
        codings = kinds.drop_duplicates([*keys, *coding])
        second_codings = codings[codings.duplicated(keys)]
        if len(second_codings):
            fips, facility, quantity = second_codings[["fips", "facility", "quantity"]].iloc[0]
            affected = pd.MultiIndex.from_frame(kinds[keys]).isin(
                pd.MultiIndex.from_frame(second_codings[keys])
            )
            share = portion(kinds, affected, quantity).share
            journal.report(inventory_codings_overlap(quantity, facility, fips, difference, share))

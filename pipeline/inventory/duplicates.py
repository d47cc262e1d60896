"""Rows that give the same county, road type, SCC and quantity more than once."""

import pandas as pd

from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory_overlaps import (
    describe_repeat,
    inventory_detail_summed,
    inventory_duplicates_added,
    select_one_run,
)
from pipeline.errors import InputError, some
from pipeline.inventory.entries import KEY, line_numbers, stated
from pipeline.inventory.portions import portion
from pipeline.journal import Journal

_ONE_ROW = [*KEY, "finer", "part", "process"]  # what no two rows should share


def check_duplicates(rows: pd.DataFrame, config: InventoryConfig, journal: Journal) -> None:
    """Refuse repeats, within a file or between files, unless told to add them."""
    shared = rows[rows.duplicated(KEY, keep=False)]
    if shared.empty:
        return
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
    runs, years = stated(example["run"]), stated(example["year"])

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

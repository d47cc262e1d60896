"""Files: tables, downloads, the cache and the output folder."""

from collections.abc import Sequence

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    on_lines,
)
from pipeline.errors import some


@warning("table-title-has-scale")
def table_title_has_scale(file: str, scale: str) -> Finding:
    """A title above a table's column names has a word such as "thousands" or "millions". Titles are not used to
    scale the numbers, so the results may be too small by that factor.

    What to do: check the table's units. For an inventory, give the scale in the column's heading, in its unit
    column, or in `units` in [inventory]. For any other table, multiply the numbers out. Then take the word out of
    the title, or accept this warning.
    """
    return Finding(
        f"{file}: a title says '{scale}', but titles are not used to scale the numbers.",
        "Check the units. If the scale applies, state it with them, or multiply the numbers out.",
    )


@note("table-title-skipped")
def table_title_skipped(file: str, lines: Sequence[int]) -> Finding:
    """The column names of a table are not on its first line. The lines above them were taken to be a title, and were
    not read as data.
    """
    return Finding(f"{file}: the title above the column names, on {on_lines(lines)}, was skipped.")


@note("table-comments-skipped")
def table_comments_skipped(file: str, lines: Sequence[int]) -> Finding:
    """Some lines of a table are not data: comments that start with #, repeats of the column names, or notes under the
    last row. They were skipped.
    """
    return Finding(f"{file}: comments or repeated headers were skipped on {on_lines(lines)}.")


@warning("file-may-be-truncated")
def file_may_be_truncated(file: str, is_smoke_format: bool = False) -> Finding:
    """The last line of a text file has no line ending, as when a copy or a download stops early. Rows, or the last
    digits of a value, may be lost. It is a warning for an FF10, ORL or IDA file. For other tables it is only a note,
    because many editors save them so.

    What to do: copy the file again or, if it is whole, end its last line.
    """
    return Finding(
        f"The last line of {file} has no line ending, so the file may have been cut short.",
        "Copy it again or, if it is whole, end its last line.",
        is_minor=not is_smoke_format,
    )


@warning("files-not-downloaded")
def files_not_downloaded(tables: Sequence[str], urls: Sequence[str]) -> Finding:
    """`onroad check` downloads nothing. Some files of the Census or the NEI are not yet in the cache, so the tables
    that need them could not be checked.

    What to do: use `onroad run` once, which downloads the files, checks them and keeps them.
    """
    return Finding(
        f"{some(tables)} could not be checked, because {some(urls, 3)} must first be downloaded.",
        "`onroad run` downloads the files and checks them.",
    )


@note("workbook-sheet-chosen")
def workbook_sheet_chosen(file: str, sheet: str, others: Sequence[str]) -> Finding:
    """An Excel workbook has data on several sheets, and the one with the expected column names was read. For an
    inventory, `sheet` in [inventory] chooses another.
    """
    return Finding(f"{file}: the sheet '{sheet}' was read, and not {some(others)}.")


@note("cache-not-written")
def cache_not_written(folder: str, reason: str) -> Finding:
    """Each county's surrogate weights are cached, so that later runs need not compute them again. The cache could not
    be written. The results are the same, but the next run will be no quicker.
    """
    return Finding(
        f"Geometry could not be cached in {folder} ({reason}).",
        "To use another folder, set `dir` in [cache].",
    )


@warning("edited-output-kept")
def edited_output_kept(path: str, kept_as: str) -> Finding:
    """A file in the output folder was changed after the last run wrote it, for example by saving it in QGIS or Excel.
    It was renamed and not overwritten. The file of the usual name is this run's, and lacks those edits.

    What to do: move the renamed file out of the output folder if you need it, and otherwise delete it.
    """
    return Finding(
        f"{path} had been changed since the last run wrote it. The changed file is kept as {kept_as}.",
        "Move it elsewhere if you need it, and otherwise delete it.",
    )

"""The run as a whole."""

from pipeline.diagnostics.definition import Finding, note, warning


@warning("program-warning")
def program_warning(text: str) -> Finding:
    """A Python program added a warning of its own to the run, with `Journal.warn`.

    What to do: ask the program's author. The allocator itself never gives this code.
    """
    return Finding(text)


@note("program-note")
def program_note(text: str) -> Finding:
    """A Python program added a note of its own to the run, with `Journal.note`."""
    return Finding(text)


@note("layers-read-for-each-grid")
def layers_read_for_each_grid(readings: int) -> Finding:
    """Coarser grids are summed from the finest one when their cell lines fall on its own. Otherwise the roads and
    population are read again for each. The results are the same, but the run is slower.
    """
    return Finding(
        f"The sizes in [grid] cell_size do not share their cell lines, so the layers were read {readings} times.",
        "Sizes that are whole multiples of the smallest are quicker.",
    )


@warning("no-cmaq-files")
def no_cmaq_files(has_dates: bool) -> Finding:
    """The config asks for CMAQ files, but they need both a list of dates and something to emit.

    What to do: add `dates` to [cmaq], and an [inventory] or [links] table. If you do not need the files, remove
    [cmaq], and take "cmaq" out of [output] `formats`.
    """
    if has_dates:
        return Finding(
            "No CMAQ files were written, because the run has no emissions.",
            "Add an [inventory] or [links] table.",
        )
    return Finding(
        "No CMAQ files were written, because the config gives no dates.",
        'Add a [cmaq] table with a line such as dates = ["2020-07-08"].',
    )

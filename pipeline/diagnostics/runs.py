"""Run as a whole."""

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
        f"The sizes in [grid] `cell_size` do not share their cell lines, so the layers were read {readings} times.",
        "Sizes that are whole multiples of the smallest are quicker.",
    )


@warning("no-cmaq-files")
def no_cmaq_files(has_dates: bool, case: str | None = None) -> Finding:
    """The config asks for CMAQ files, but they need both a list of dates and a pollutant to emit. An inventory of VMT
    alone has none.

    What to do: add `dates` to [cmaq], and give emissions in [inventory] or a network in [links]. If you do not need the
    files, remove [cmaq], and take "cmaq" out of [output] `formats`.
    """
    if not has_dates:
        return Finding(
            "No CMAQ files were written, because the config gives no dates.",
            'Add a [cmaq] table with a line such as dates = ["2020-07-08"].',
        )
    subject = f"case '{case}'" if case else "the run"
    return Finding(
        f"No CMAQ files were written for {subject}, because it has no pollutant to put on the grid.",
        "Give emissions in [inventory] or a network in [links], or remove [cmaq].",
    )

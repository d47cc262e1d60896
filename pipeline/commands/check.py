"""python -m pipeline check"""

from pipeline.commands.console import ConsoleJournal, columns, print_list, print_paragraph
from pipeline.commands.diagnostics import exit_on_warnings, print_diagnostics
from pipeline.commands.options import ConfigFile, Settings, Strict
from pipeline.diagnostics.wording import counted


def check(config: ConfigFile, settings: Settings = None, strict: Strict = False) -> None:
    """Read and validate every input, list all the problems, and write nothing."""
    from pipeline import api

    journal = ConsoleJournal()
    inputs = api.check(api.load_config(config, settings or ()), journal=journal)
    grids = (f"{g.name} of {g.ncols:,} x {g.nrows:,} cells" for g in (inputs.grid, *inputs.other_grids))
    contents = [f"grid {', '.join(grids)}"]
    if len(inputs.inventory):
        contents.insert(0, counted(len(inputs.inventory), "inventory row"))
    if len(inputs.counties):
        contents.insert(0, counted(len(inputs.counties), "county", "counties"))
    print_paragraph(
        f"{config}: {_verdict(journal)}. Read {counted(len(journal.inputs), 'file')}: {', '.join(contents)}."
    )
    for source in dict.fromkeys(reading.source for reading in journal.readings.values()):
        rows = [list(reading[1:]) for reading in journal.readings.values() if reading.source == source]
        print(f"\n{source}", columns(rows, 3), sep="\n")
    print_list("About these numbers", journal.labels)
    print_diagnostics(journal, verbose=True)
    if strict:
        exit_on_warnings(journal)


def _verdict(journal: ConsoleJournal) -> str:
    if journal.open_warnings:
        return "no errors in the inputs, but see the warnings"
    if journal.warnings:
        return "no problems in the inputs, other than the warnings that it accepts"
    return "no problems in the inputs"

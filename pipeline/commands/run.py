"""python -m pipeline run"""

from pathlib import Path

from pipeline.commands.console import ConsoleJournal
from pipeline.commands.diagnostics import exit_on_warnings
from pipeline.commands.options import ConfigFile, Output, Scheduler, Settings, Strict, Verbose, Workers


def run(
    config: ConfigFile,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    verbose: Verbose = False,
) -> None:
    """Build the surrogates, put the inventory and links on the grid, and write the outputs."""
    from pipeline import api
    from pipeline.commands.summary import print_summary
    from pipeline.files.staging import check_folder

    loaded = api.load_config(config, settings or ())
    check_folder(output or loaded.output.dir or Path())
    result = api.run(loaded, output=output, journal=ConsoleJournal(), workers=workers, scheduler=scheduler)
    folder = api.write_outputs(result, workers=workers)
    print_summary(result, folder, verbose=verbose)
    if strict:
        exit_on_warnings(result.journal)

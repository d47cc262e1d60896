"""The command line."""

import gc
import io
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from pipeline import __version__
from pipeline.errors import InputError, PipelineError

COMMANDS = ("run", "check", "explain", "init", "evaluate", "compare", "managed_lane", "bus_lane", "modal")


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Put county VMT, emissions and link traffic on an air-quality model grid."""


def main(arguments: list[str] | None = None, *, program: str = "python -m pipeline") -> int:
    """Run a command and return its exit status.

    That is 0 for success, 2 for bad config or input, 3 for a warning under --strict, and 1 for any other failure.
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    named = [name for name in COMMANDS if arguments[:1] == [name.replace("_", "-")]]
    for name in named or COMMANDS:
        command = getattr(import_module(f"pipeline.commands.{name}"), name)
        first_sentence = (command.__doc__ or "").partition("\n")[0]  # left to itself, typer cuts this short
        app.command(name.replace("_", "-"), short_help=first_sentence)(command)
    try:
        app(arguments, prog_name=program)
    except SystemExit as ended:
        return int(ended.code or 0)
    except PipelineError as error:
        problems = error.problems if isinstance(error, InputError) else [str(error)]
        if len(problems) > 1:
            print(f"{len(problems)} problems", file=sys.stderr)
        print(*(f"Error: {problem}" for problem in problems), sep="\n", file=sys.stderr)
        return error.exit_code
    except MemoryError:
        print("Error: out of memory. Use fewer --workers, larger cells or fewer counties.", file=sys.stderr)
        return 1
    return 0


def start(program: str = "onroad") -> NoReturn:
    """Run the process's command and exit. ``program`` is what the user typed, for help and hints."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a county's name must not stop a run on a legacy console
    # Looking for cycles among the libraries' objects, at import and again at exit, is time wasted.
    gc.set_threshold(200_000, 50, 50)
    status = main(program=program)
    gc.freeze()
    sys.exit(status)

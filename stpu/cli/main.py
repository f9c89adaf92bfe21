"""Find the command, run it, and turn every expected failure into one message and an exit status."""

from __future__ import annotations

import atexit
import functools
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import stpu
from stpu.cli.console import ExitStatus, fail, say, stop_printing
from strategies.basics.errors import PlanError, PlanWarning
from strategies.checking.verdict import NotControllable, Undecided

# Each is a module of this package with a function `command`, and an `EXAMPLE` for its help.
JOBS = {
    "Write a plan": ("init", "convert", "schema"),
    "Prove it": ("check", "compile", "show"),
    "Measure and improve it": ("simulate", "metrics", "optimize"),
    "Run it": ("run", "watch", "control", "plant", "vda5050"),
}
COMMANDS = tuple(name for names in JOBS.values() for name in names)
EXAMPLE = "stpu init plan.yaml\nstpu check plan.yaml\nstpu run plan.yaml --speed 600"
INTERRUPTED = 130
BROKEN_PIPE = 141


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"stpu {stpu.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Prove that a plan can always be kept, compile it, and follow it live or in simulation.

    Exit status: 0 yes, 1 no, 2 bad input, 3 undecided, 4 no broker.
    """


def _epilog(example: str) -> str:
    return "Example:\n\n\b\n" + "\n".join(f"  {line}" for line in example.splitlines())


def _quiet_on_closed_pipe(command: Callable[..., None]) -> Callable[..., None]:
    """Left to itself, typer would exit with 1, which means "no"."""

    @functools.wraps(command)
    def guarded(**options: object) -> None:
        try:
            command(**options)
            sys.stdout.flush()
        except BrokenPipeError:
            stop_printing()
            sys.exit(BROKEN_PIPE)

    return guarded


class _ByJob(TyperGroup):
    def format_commands(self, context: Any, formatter: Any) -> None:
        for job, names in JOBS.items():
            with formatter.section(job):
                helps = [(name, self.commands[name].get_short_help_str(200)) for name in names]
                formatter.write_dl([(name.ljust(8), text) for name, text in helps])


def _app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        cls=_ByJob,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(epilog=_epilog(EXAMPLE))(_options)
    # Only the command that was asked for is imported.
    for name in [name for name in COMMANDS if [name] == arguments[:1]] or COMMANDS:
        module = importlib.import_module(f"stpu.cli.{name}")
        app.command(name, epilog=_epilog(module.EXAMPLE))(_quiet_on_closed_pipe(module.command))
    return app


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"warning: {message}", "yellow", error=True)


def _run(arguments: list[str]) -> None:
    # Importing makes many objects that all stay, so the collector would go through them in vain.
    gc.disable()
    app = _app(arguments)
    gc.freeze()
    gc.enable()
    try:
        app(arguments, prog_name="stpu")
    except PlanError as error:
        fail(str(error))
    except NotControllable as error:
        say(str(error), error=True)
        sys.exit(ExitStatus.NO)
    except Undecided as error:
        say(str(error), error=True)
        sys.exit(ExitStatus.UNDECIDED)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        fail(f"{place}{error.strerror or error}. Check the path, its permissions and the free space.")


def main() -> None:
    """Run the command line, and exit with its status."""
    # A small check is mostly start-up and exit: skip the search for plugins, and the last collections.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    atexit.register(gc.freeze)
    warnings.showwarning = _show_warning
    warnings.simplefilter("always", PlanWarning)
    try:
        _run(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)

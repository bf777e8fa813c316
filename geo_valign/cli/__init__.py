"""The geo-valign command."""

import gc
import io
import sys
from typing import Any

import click

from geo_valign.cli.benchmark import benchmark
from geo_valign.cli.design import evaluate, run
from geo_valign.cli.drive import drive
from geo_valign.cli.init import init
from geo_valign.cli.inspect import inspect
from geo_valign.cli.sweep import sweep
from geo_valign.errors import GeoValignError, InputError
from geo_valign.text import printable
from geo_valign.version import __version__

_INTERRUPTED = 130


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        # Importing the libraries makes millions of objects that live to the end, and are slow to scan for garbage.
        gc.set_threshold(100_000)
        ctx.call_on_close(gc.freeze)
        try:
            return super().invoke(ctx)
        except GeoValignError as error:
            message, code = str(error), error.exit_code
        except MemoryError:
            message = "Out of memory. Raise solver.cell_width, or set design.max_depth and design.max_height."
            code = InputError.exit_code
        except KeyboardInterrupt:
            message, code = "Interrupted. Any earlier results are unchanged.", _INTERRUPTED
        click.echo("Error: " + "\n".join(map(printable, message.splitlines())), err=True)
        ctx.exit(code)


@click.group(cls=_Commands, commands=[init, inspect, run, evaluate, sweep, drive, benchmark])
@click.version_option(__version__, prog_name="geo-valign")
def main() -> None:
    """Design the vertical alignment of a metro line from survey GIS data.

    \b
    To begin:  geo-valign init --example demo
               geo-valign run demo/project.toml --out demo/results

    Exit codes: 0 done; 2 bad input; 3 no feasible profile, or the evaluated one breaks a rule.
    """

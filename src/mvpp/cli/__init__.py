"""The command `mvpp`. Each command imports what it needs when it runs, so that help is quick."""

import errno
import io
import sys

import typer

import mvpp
from mvpp._core.errors import InputError
from mvpp._core.program import running_as_program
from mvpp.cli import (
    check_method,
    compare,
    datasets,
    init,
    inspecting,
    listing,
    models,
    rank,
    run,
    simulate,
)
from mvpp.cli.console import show_error
from mvpp.cli.help import App

app = App(add_completion=False, pretty_exceptions_enable=False)
app.command("run")(run.run)
app.command("compare")(compare.compare)
# Further words are files of --entries, so that a shell's pattern can follow it.
app.command("rank", context_settings={"allow_extra_args": True})(rank.rank)
app.command("inspect")(inspecting.inspect)
app.command("simulate")(simulate.simulate)
app.command("fit")(models.fit)
app.command("apply")(models.apply)
app.command("score")(compare.score)
app.command("list")(listing.list_names)
app.add_typer(datasets.app, name="datasets")
app.command("init")(init.init)
app.command("check-method")(check_method.check_method)


@app.callback(invoke_without_command=True)
def _root(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Benchmark and verify multivariate ensemble post-processing."""
    if version:
        print(f"mvpp {mvpp.__version__}")
        raise typer.Exit


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a label may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        with running_as_program():
            app(prog_name="mvpp")
    except InputError as error:
        show_error(str(error))
        sys.exit(1)
    except MemoryError as error:
        size = f" ({error})" if str(error) else ""
        advice = "Fewer --jobs, cases, dims or members (scoring.size) need less."
        show_error(f"out of memory{size}. {advice}")
        sys.exit(1)
    except OSError as error:  # from a library's temporary file, or from printing
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise
        show_error(f"cannot write {error.filename or 'its output'}: {error.strerror}")
        sys.exit(1)

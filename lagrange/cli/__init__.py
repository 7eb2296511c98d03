"""The `lagrange` command. Its modules import nothing heavy at the top, so `--help` is quick."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import lagrange
from lagrange.cli.terminal import FAILED, INTERRUPTED, REFUSED, complain, note, show
from lagrange.errors import SolverError

COMMANDS = {
    "solve": "find a lower bound and a solution for one problem",
    "generate": "write a random problem to a file",
    "verify": "check a saved result or certificate in exact arithmetic",
    "compare": "run several methods on the same problems",
    "batch": "solve many problems, in local processes or on Dask",
    "plot": "draw saved results or logs",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            arguments = _parser(words).parse_args(words)
            return import_module(f"lagrange.cli.{arguments.command}").run(arguments)
    except SystemExit as end:  # from --help and --version
        return int(end.code or 0)
    except KeyboardInterrupt:
        note("Interrupted.")
        return INTERRUPTED
    except SolverError as error:
        complain(error)
        return FAILED
    except (ValueError, OSError, MemoryError, ImportError) as error:
        complain(error)
        return REFUSED


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working once a later flag began in the same way.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def print_help(self, file: Any = None) -> None:
        show(*self.format_help().splitlines())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        show(f"lagrange {lagrange.__version__}")
        parser.exit()


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lagrange",
        description="Lower bounds, solutions and proofs for routing with load-dependent costs.",
        epilog="Try: lagrange solve --random 50",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=sentence)
        if words[:1] == [name]:
            import_module(f"lagrange.cli.{name}").add_arguments(command)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"lagrange: warning: {message}")

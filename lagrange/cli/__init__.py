"""The `lagrange` command. Its modules import nothing heavy at the top, so `--help` is quick."""

import argparse
import atexit
import gc
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import lagrange
from lagrange.cli.signals import stopping_cleanly
from lagrange.cli.terminal import FAILED, INTERRUPTED, REFUSED, complain, note, show, warn
from lagrange.errors import SolverError

COMMANDS = {
    "solve": "find a lower bound and a solution for one problem",
    "assess": "say how good a plan of your own is",
    "generate": "write a random problem to a file",
    "verify": "check a saved result or certificate in exact arithmetic",
    "compare": "run several methods on the same problems",
    "batch": "solve many problems, in local processes or on Dask",
    "plot": "draw saved results or logs",
    "compile": "compile every kernel now, so that no later run waits for one",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if argv is None:  # the process is ours: spare it a slow collection of numba's objects at exit
        atexit.register(gc.freeze)
    with stopping_cleanly() as signals:
        status = _run(list(sys.argv[1:] if argv is None else argv))
    return 128 + signals[0] if signals and status == INTERRUPTED else status


def _run(words: list[str]) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(message)
            return _dispatch(words)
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


def _dispatch(words: list[str]) -> int:
    """Import only the command that was asked for, and run it."""
    if not words or words[0] not in COMMANDS:
        overview: _Parser = _overview()
        overview.parse_args(words)
        overview.error("the command must come first")
    command, summary = import_module(f"lagrange.cli.{words[0]}"), COMMANDS[words[0]]
    parser = _Parser(prog=f"lagrange {words[0]}", description=f"{summary[0].upper()}{summary[1:]}.")
    command.add_arguments(parser)
    return command.run(parser.parse_intermixed_args(words[1:]))


def _overview() -> _Parser:
    parser = _Parser(
        prog="lagrange",
        description="Lower bounds, solutions and proofs for routing with load-dependent costs.",
        epilog="Try: lagrange solve --random 50",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser

"""`lagrange compare`: several methods over files or generated problems."""

import argparse
from typing import Any

from lagrange.cli import table
from lagrange.cli.arguments import add_limits, add_reading, limits, reading
from lagrange.cli.means import by_size_and_method
from lagrange.cli.terminal import note


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="problems, or folders of them")
    add("--random", type=int, nargs="+", default=[], metavar="N", help="sizes of random problems")
    add(
        "--methods",
        nargs="+",
        metavar="NAME",
        help="default: auto, classic and an LP that fits",
    )
    add(
        "--seeds",
        nargs="+",
        metavar="SEED",
        help="repeat each run with each; --random draws a problem for each",
    )
    add("--summary", action="store_true", help="print means and worst values by size and method")
    add("--out", metavar="FILE", help="save the rows as .csv, .json or .tex, after each run")
    table.add_formats(parser)
    add_limits(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    from lagrange import MTSP
    from lagrange.batch.comparison import DEFAULT_METHODS, fill_rows
    from lagrange.batch.instances import files_of

    if not arguments.files and not arguments.random:
        raise ValueError("give files to compare on, or sizes with --random N")
    methods: Any = DEFAULT_METHODS
    if arguments.methods:
        methods = [name for word in arguments.methods for name in word.split(",") if name]
    options, seeds = limits(arguments) | reading(arguments), _seeds(arguments)
    if seeds is not None:
        del options["seed"]
    files = [file for name in arguments.files for file in files_of(name, note)]
    groups: list[tuple[dict[str, Any], list[int] | None]] = [({x: x for x in files}, seeds)]
    for n in dict.fromkeys(arguments.random):
        for seed in seeds or [arguments.seed]:
            groups.append(({f"random-{n}-{seed}": MTSP.random(n, seed)}, seeds and [seed]))
    if arguments.out:
        table.check_destination(arguments.out, files)
    rows: list[table.Row] = []

    def report(row: table.Row) -> None:
        note(table.summary(row))
        if arguments.out:
            is_summed = arguments.summary and arguments.out.lower().endswith(".tex")
            table.save_rows(by_size_and_method(rows) if is_summed else rows, arguments.out)

    try:
        for problems, repeats in groups:
            fill_rows(rows, problems, methods, options, report, note, repeats)
    finally:
        if rows:
            table.show_rows(by_size_and_method(rows) if arguments.summary else rows, arguments)
    return table.exit_status(rows)


def _seeds(arguments: argparse.Namespace) -> list[int] | None:
    from lagrange.batch.comparison import checked_seeds

    if arguments.seeds is None:
        return [arguments.seed] if arguments.summary else None
    if arguments.seed:
        raise ValueError("give --seed or --seeds, not both")
    words = [word for given in arguments.seeds for word in given.split(",") if word]
    if wrong := [word for word in words if not word.isdecimal()]:
        raise ValueError(f"--seeds takes whole numbers from 0, not {wrong[0]!r:.60}")
    return checked_seeds(map(int, words))

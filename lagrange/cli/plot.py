"""`lagrange plot`, and the picture of `lagrange solve --plot`."""

import argparse
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lagrange.cli.arguments import add_reading, reading
from lagrange.cli.terminal import note

_SUFFIXES = ".png", ".svg", ".pdf", ".jpg", ".jpeg", ".webp"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="saved results or logs")
    add(
        "--out", metavar="PICTURE", help=f"{', '.join(_SUFFIXES)} (default: the first FILE as .png)"
    )
    add("--problem", metavar="FILE", help="draw the best tour of this problem as well")
    add("--labels", nargs="+", metavar="NAME", help="one for each FILE, for the legend")
    add_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    import lagrange

    out = arguments.out or Path(arguments.files[0]).with_suffix(".png")
    check_picture(out)
    problem = None
    if arguments.problem is not None:
        problem = lagrange.read(arguments.problem, **reading(arguments))
    save_picture(out, arguments.files, problem, arguments.labels)
    note(f"Saved {out}")
    return 0


def check_picture(path: str | Path, also: str = "") -> None:
    """Find out before a run what would keep its picture from being saved."""
    from lagrange.plot import drawing
    from lagrange.storage.destinations import check_writable

    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: a picture's name must end in {', '.join(_SUFFIXES)}{also}")
    drawing.matplotlib("figure")
    check_writable(path)


def save_picture(
    path: str | Path, runs: Sequence[Any], problem: Any = None, labels: list[str] | None = None
) -> None:
    """The bounds of results or logs, beside the best of their tours if `problem` has one."""
    from lagrange import Result, plot
    from lagrange.plot import drawing, history

    results = [
        run for run in map(history.load_run, runs if problem else ()) if isinstance(run, Result)
    ]
    if problem is not None and not results:
        raise ValueError("a log holds no tour: give a saved result with --problem")
    toured = [result for result in results if result.tour or result.routes]
    panels = 2 if toured else 1
    # A bare Figure needs no display, whichever backend the user has chosen.
    figure = drawing.matplotlib("figure").Figure((6 * panels, 4.6), layout="constrained")
    axes = figure.subplots(1, panels, squeeze=False)[0]
    plot.bounds(*runs, ax=axes[0], labels=labels)
    if toured:
        plot.tour(problem, min(toured, key=lambda result: result.upper_bound), ax=axes[1])
    save_figure(path, figure)


def save_figure(path: str | Path, figure: Any) -> None:
    from lagrange.storage.files import write_atomically

    picture = io.BytesIO()
    figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
    write_atomically(path, picture.getvalue())

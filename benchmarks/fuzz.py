"""Fuzz the readers with atheris: any error but a one-line InvalidProblem is a finding.

    pip install atheris
    python -m benchmarks.fuzz --seconds 60

An input's first byte chooses the reader, and whether the rest is a whole file or one member of a
sound archive, which checksums would otherwise keep from the fuzzer. The seeds are the tests'
fixtures. A finding stops the run with a traceback and is saved in the current folder.
"""

import argparse
import contextlib
import csv
import gzip
import io
import json
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path

import atheris
import openpyxl

with atheris.instrument_imports(include=["lagrange"]):
    import lagrange
    from lagrange import formats
    from lagrange.formats.routes.tours import read_tour

    # Imported here, so that the fuzzer sees inside the modules that load on first use.
    for _module in formats._FORMATS:
        __import__(f"lagrange.formats.{_module}")
    __import__("lagrange.run.result")

from tests.formats import json_samples

TESTS = Path(__file__).resolve().parents[1] / "tests"
FIXTURES = TESTS / "formats" / "fixtures"
REPORTED = FIXTURES / "reported"
LARGEST_SEED = 8_000
Target = tuple[Callable[[Path], object], Callable[[bytes], bytes]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--archives", action="store_true", help="fuzz members of XLSX and NPZ too")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)

    # libFuzzer ends the process itself, so the folder cannot be removed afterwards.
    folder = Path(tempfile.mkdtemp(prefix="lagrange-fuzz-"))
    (corpus := folder / "corpus").mkdir()
    seeded = file_targets(folder) + (archive_targets() if arguments.archives else [])
    for index, (_, seeds) in enumerate(seeded):
        for number, seed in enumerate(seeds):
            (corpus / f"{index}-{number}").write_bytes(bytes([index]) + seed)

    def try_input(data: bytes) -> None:
        if data and data[0] < len(seeded):
            (reader, pack), _ = seeded[data[0]]
            (folder / "input").write_bytes(pack(data[1:]))
            try:
                reader(folder / "input")
            except lagrange.InvalidProblem as error:
                if len(str(error).splitlines()) != 1 or str(folder) not in str(error):
                    raise AssertionError("not one line that names the file") from error

    flags = f"-max_total_time={arguments.seconds} -seed={arguments.seed} -timeout=10 -verbosity=0"
    atheris.Setup([sys.argv[0], str(corpus), "-print_final_stats=1", *flags.split()], try_input)
    atheris.Fuzz()


def file_targets(folder: Path) -> list[tuple[Target, list[bytes]]]:
    """Each reader of whole files, with the fixtures that it accepts as seeds."""
    names = "rectangle.tsp", "five.vrp", "stops.csv"
    four, five, stops = (lagrange.read(FIXTURES / name) for name in names)
    (folder / "four.csv").write_bytes((FIXTURES / "kg.csv").read_bytes())
    readers: list[Callable[[Path], object]] = [
        lagrange.read,
        lambda path: lagrange.read(path, objective="mtsp", rounding="floor", depot="1"),
        lambda path: lagrange.read(path, columns={"demand": "kg"}),
        lambda path: lagrange.read(path, columns={"name": None}),
        lambda path: lagrange.read(folder / "four.csv", distances=path),
        lambda path: lagrange.read(path, distances=FIXTURES / "matrix_bare.csv"),
        lambda path: lagrange.read(path, distances=REPORTED / "roads.csv", depot="Yard"),
        lambda path: lagrange.read(path, sheet="Time"),
        lambda path: lagrange.read(path, vehicles="any"),
        lambda path: read_tour(path, four),
        lambda path: read_tour(path, five),
        lambda path: read_tour(path, stops),
        lagrange.load_result,
    ]
    samples = [path.read_bytes() for path in sorted(TESTS.glob("**/fixtures/*.*"))]
    samples += [path.read_bytes() for path in sorted(REPORTED.iterdir())]
    samples += [json.dumps(sample()).encode() for sample in json_samples.ALL]
    samples += [gzip.compress(samples[0]), workbook("stops.csv")]
    samples += [b"a,b,c\n0,1,2\n3,0,4\n5,6,0", b"a,0\nb,1,0\nc,2,3,0", b"3\n0 1 2\n3 0 4\n5 6 0"]
    samples += [b"[[0,1],[null,0]]", b"4 4\n0 2 4\n2 1 3\n1 3 4\n3 0 3"]
    for name in ("triangle.dow", "triangle.stp"):
        lagrange.write(lagrange.read(FIXTURES / name), folder / "stored.json")
        samples.append((folder / "stored.json").read_bytes())
    seeded = []
    for reader in readers:
        seeds = []
        for sample in samples:
            (folder / "input").write_bytes(sample)
            with contextlib.suppress(lagrange.InvalidProblem):
                reader(folder / "input")
                seeds += [sample] * (len(sample) <= LARGEST_SEED)
        seeded.append(((reader, bytes), seeds))
    return seeded


def archive_targets() -> list[tuple[Target, list[bytes]]]:
    stored = (FIXTURES / "mtsp-v1.npz").read_bytes()
    members = [
        (stored, "document.npy"),
        (stored, "demand.npy"),
        (workbook("stops.csv"), "xl/worksheets/sheet1.xml"),
        (workbook("matrix.csv"), "xl/worksheets/sheet1.xml"),
        (workbook("matrix_bare.csv"), "xl/worksheets/sheet1.xml"),
        (workbook("matrix_long.csv"), "xl/worksheets/sheet1.xml"),
    ]
    for path in sorted(REPORTED.glob("*.xlsx")):
        names = zipfile.ZipFile(path).namelist()
        members += [(path.read_bytes(), name) for name in names if "worksheets/sheet" in name]
    return [
        ((lagrange.read, replacing(data, name)), [zipfile.ZipFile(io.BytesIO(data)).read(name)])
        for data, name in members
    ]


def replacing(archive: bytes, name: str) -> Callable[[bytes], bytes]:
    source = zipfile.ZipFile(io.BytesIO(archive))
    members = {member: source.read(member) for member in source.namelist()}

    def pack(content: bytes) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as packed:
            for member, data in {**members, name: content}.items():
                packed.writestr(member, data)
        return buffer.getvalue()

    return pack


def workbook(fixture: str) -> bytes:
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader((FIXTURES / fixture).read_text("utf-8").splitlines()):
        book.active.append([float(cell) if cell[-1:].isdigit() else cell for cell in row])
    book.save(buffer)
    return buffer.getvalue()


if __name__ == "__main__":
    main()

"""Installs the last commit outside the checkout, and solves an MTSP and a fleet from each install.

Each install has a new virtual environment and compiles its kernels afresh: allow a few minutes.
Last, a wheel is upgraded in place to one in which two fields of a record have changed places.
By default it installs for this Python and for Python 3.14, where the lap package serves LAPJV.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import product
from pathlib import Path

from benchmarks import report
from tests.compiling.test_installs import CALL, KERNEL, RECORD

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = "lagrange", "assignment", "subgradient", "heuristics"
HELP_SECONDS = 0.5
INSPECT = f"""
import importlib.util, json, pathlib, platform
folders = [pathlib.Path(importlib.util.find_spec(name).origin).parent for name in {PACKAGES}]
print(json.dumps({{
    "folders": [str(folder.resolve()) for folder in folders],
    "typed": all((folder / "py.typed").exists() for folder in folders),
    "python": platform.python_version(),
}}))
"""
WATCH_LAPJV = """
from unittest.mock import Mock
import lagrange
from assignment import routines
packages = {"lapjv": routines.lapjv, "lap": routines.lap and routines.lap.lapjv}
watched = {name: Mock(wraps=routine) for name, routine in packages.items()}
routines.lapjv, routines.lap = watched["lapjv"], Mock(lapjv=watched["lap"])
lagrange.solve(lagrange.read("job.json"), max_iterations=3)
print(*(name for name, routine in watched.items() if routine.called))
"""


def run(*command: object, folder: Path, status: int = 0) -> str:
    """A command's output. It sees neither this checkout nor any kernel compiled before."""
    hidden = "PYTHONPATH", "NUMBA_CACHE_DIR"
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode != status:
        raise SystemExit(f"{' '.join(words)} ended with {done.returncode}:\n{done.stderr}")
    return done.stdout


def interpreter(python: str) -> str:
    """The path of a Python given by its path, its command, or a version such as 3.13."""
    if path := shutil.which(python):
        return os.path.abspath(path)
    environment = os.environ | {"PYENV_VERSION": python}  # pyenv's shims run no version unasked
    for command in [f"python{python}"], ["py", f"-{python}"]:
        with suppress(OSError, subprocess.CalledProcessError):
            words = [*command, "-c", "import sys; print(sys.executable)"]
            return subprocess.check_output(words, env=environment, text=True).strip()
    raise SystemExit(f"Python {python} was not found: install it, or choose others with --pythons")


def install(python: str, source: str, folder: Path) -> Path:
    """The scripts of a new environment that holds the package, without its extras."""
    run(python, "-m", "venv", "venv", folder=folder)
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("git", "clone", ROOT, "clone", folder=folder)
        run(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", "./clone", folder=folder)
        requirement = str(next((folder / "dist").glob("*.whl")))
    run(scripts / "pip", "install", requirement, folder=folder)
    return scripts


def check(source: str, scripts: Path, folder: Path, nodes: int, seconds: float) -> tuple[bool, str]:
    """Print one row. Say whether all is well, and which package's LAPJV the job called."""
    found = json.loads(run(scripts / "python", "-c", INSPECT, folder=folder))
    outside = all(Path(path).is_relative_to(scripts.parent) for path in found["folders"])
    began = time.perf_counter()
    run(scripts / "lagrange", "--help", folder=folder)
    help_seconds = time.perf_counter() - began

    run(scripts / "lagrange", "generate", nodes, "--out", "job.json", folder=folder)
    job = "solve", "job.json", "--time-limit", seconds, "--out", "result.json", "--json"
    result = json.loads(run(scripts / "lagrange", *job, folder=folder))
    run(scripts / "lagrange", "verify", "job.json", "result.json", folder=folder)
    run(scripts / "lagrange", "plot", "result.json", folder=folder, status=2)  # needs its extra
    solved = 0 < result["lower_bound"] <= result["upper_bound"] and len(result["tour"]) == nodes
    run(scripts / "lagrange", "generate", 30, "--family", "fleet", "--out", "f.json", folder=folder)
    fleet_job = "solve", "f.json", "--time-limit", 1, "--out", "plan.json", "--json"
    plan = json.loads(run(scripts / "lagrange", *fleet_job, folder=folder))
    run(scripts / "lagrange", "verify", "f.json", "plan.json", folder=folder)
    solved &= 0.9 * plan["upper_bound"] < plan["lower_bound"] <= plan["upper_bound"]
    package = run(scripts / "python", "-c", WATCH_LAPJV, folder=folder).strip()

    passed = all((outside, found["typed"], help_seconds < HELP_SECONDS, solved, package))
    report.row(
        found["python"],
        source,
        f"yes, from {package}" if package else "no",
        "yes" if found["typed"] else "no",
        f"{help_seconds:.2f}",
        f"{result['compile_seconds']:.1f}",
        f"{result['gap']:.2%}",
        "passed" if passed else "FAILED",
    )
    return passed, package


def check_upgrade(scripts: Path, folder: Path) -> bool:
    """Whether a kernel in an unchanged file is compiled again, and the old code is removed."""
    package, answers = folder / "clone/heuristics", []
    (package / "reading.py").write_text(KERNEL)
    for fields in ("wanted", "other"), ("other", "wanted"):
        (package / "record.py").write_text(RECORD.format(*fields))
        wheels = folder / fields[0]
        run(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", wheels, "./clone", folder=folder)
        upgrade = "install", "--force-reinstall", "--no-deps", next(wheels.glob("*.whl"))
        run(scripts / "pip", *upgrade, folder=folder)
        answers += [run(scripts / "python", "-c", CALL, folder=folder).strip() for _ in range(2)]
    caches = list(scripts.parent.glob("[Ll]ib/**/jit/__pycache__/kernels/*"))
    passed = answers == ["1 compiled", "1 loaded"] * 2 and len(caches) == 1
    report.row("", "wheel, upgraded", *[""] * 5, "passed" if passed else f"FAILED: {answers}")
    return passed


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--sources", nargs="+", choices=("wheel", "git"), default=["wheel", "git"])
    parser.add_argument(
        "--pythons", nargs="+", default=[sys.executable, "3.14"], help="paths or versions"
    )
    parser.add_argument("--nodes", type=int, default=120)
    parser.add_argument("--seconds", type=float, default=5, help="for each run of the main job")
    arguments = parser.parse_args()
    pythons = dict.fromkeys(map(interpreter, arguments.pythons))
    report.describe_machine()
    report.table(
        f"Installed outside the checkout: {arguments.nodes} nodes in {arguments.seconds:g} s",
        *("Python", "From", "LAPJV used", "py.typed"),
        *("--help, s", "Compiling, s", "Gap", "Verdict"),
    )
    verdicts = []
    for python, source in product(pythons, arguments.sources):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name).resolve()
            scripts = install(python, source, folder)
            job = source, scripts, folder, arguments.nodes, arguments.seconds
            passed, package = check(*job)
            verdicts.append(passed)
            if package == "lapjv":
                run(scripts / "pip", "uninstall", "--yes", "lapjv", folder=folder)
                verdicts.append(check(*job)[0])
            if source == "wheel":
                verdicts.append(check_upgrade(scripts, folder))
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()

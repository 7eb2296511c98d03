"""Installs the last commit outside the checkout, and runs the main job from each install.

Each install has a new virtual environment and compiles its kernels afresh: allow a few minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import report

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = "lagrange", "assignment", "subgradient", "heuristics"
HELP_SECONDS = 0.5
INSPECT = f"""
import importlib.util, json, pathlib
folders = [pathlib.Path(importlib.util.find_spec(name).origin).parent for name in {PACKAGES}]
print(json.dumps({{
    "folders": [str(folder.resolve()) for folder in folders],
    "typed": all((folder / "py.typed").exists() for folder in folders),
    "lapjv": importlib.util.find_spec("lapjv") is not None,
}}))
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


def install(source: str, folder: Path) -> Path:
    """The scripts of a new environment that holds the package, without its extras."""
    run(sys.executable, "-m", "venv", "venv", folder=folder)
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("git", "clone", ROOT, "clone", folder=folder)
        run(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", "./clone", folder=folder)
        requirement = str(next((folder / "dist").glob("*.whl")))
    run(scripts / "pip", "install", requirement, folder=folder)
    return scripts


def check(source: str, scripts: Path, folder: Path, nodes: int, seconds: float) -> bool:
    """Print one row, and say whether all is well."""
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

    passed = outside and found["typed"] and help_seconds < HELP_SECONDS and solved
    report.row(
        source,
        *("yes" if found[key] else "no" for key in ("lapjv", "typed")),
        f"{help_seconds:.2f}",
        f"{result['compile_seconds']:.1f}",
        f"{result['gap']:.2%}",
        "passed" if passed else "FAILED",
    )
    return passed


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--sources", nargs="+", choices=("wheel", "git"), default=["wheel", "git"])
    parser.add_argument("--nodes", type=int, default=120)
    parser.add_argument("--seconds", type=float, default=5, help="for each run of the main job")
    arguments = parser.parse_args()
    report.describe_machine()
    report.table(
        f"Installed outside the checkout: {arguments.nodes} nodes in {arguments.seconds:g} s",
        *("From", "lapjv", "py.typed", "--help, s", "Compiling, s", "Gap", "Verdict"),
    )
    passed = []
    for source in arguments.sources:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name).resolve()
            scripts = install(source, folder)
            passed.append(check(source, scripts, folder, arguments.nodes, arguments.seconds))
            run(scripts / "pip", "uninstall", "--yes", "lapjv", folder=folder)
            passed.append(check(source, scripts, folder, arguments.nodes, arguments.seconds))
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()

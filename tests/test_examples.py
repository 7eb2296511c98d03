import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_prints_figures(script, tmp_path):
    """An example that takes a while reads its time limit from its first argument."""
    done = subprocess.run(
        [sys.executable, script, "1"], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"\d", done.stdout)
    assert not re.search(r"\b(failed|nan)\b", done.stdout)

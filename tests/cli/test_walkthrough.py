"""The commands of docs/rounds.md run in order, and print what the page shows."""

import re
import shlex
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# These lines do not depend on how far a run gets.
STEADY = "Vehicles", "Times", "Your plan", "Rules", "Broken rule", "Saving       none"


def test_the_commands_of_the_walkthrough(cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "rounds.md").read_text("utf-8")
    printed, checked = "", 0
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            words = shlex.split(block.replace("\\\n", " "))[1:]
            status, printed, err = cli(*words, "--gap", "90%", "--threads", 1)
            assert status == 0, err
            for flag in {"--route", "--map"} & {*words}:
                assert Path(words[words.index(flag) + 1]).stat().st_size
        for line in block.splitlines():
            if line.startswith(STEADY):
                assert line.removesuffix("...") in printed
                checked += 1
    assert checked == 6

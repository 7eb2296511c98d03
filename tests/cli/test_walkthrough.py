"""The commands of the manual's walkthroughs run in order, and print what the pages show."""

import re
import shlex
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# These lines do not depend on how far a run gets.
STEADY = "Vehicles", "Times", "Your plan", "Rules", "Broken rule", "Saving       none"


def blocks_of(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


def commands_in(block):
    return [shlex.split(line)[1:] for line in block.replace("\\\n", " ").splitlines()]


def test_the_commands_of_the_walkthrough(cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    printed, checked = "", 0
    for language, block in blocks_of("rounds.md"):
        for words in commands_in(block) if language == "sh" else []:
            limits = [] if words[0] == "verify" else ["--gap", "90%", "--threads", 1]
            status, printed, err = cli(*words, *limits)
            assert status == 0, err
            for flag in {"--route", "--map"} & {*words}:
                assert Path(words[words.index(flag) + 1]).stat().st_size
        for line in block.splitlines():
            if line.startswith(STEADY):
                assert line.removesuffix("...") in printed
                checked += 1
    assert checked == 6


def test_the_commands_that_check_a_certificate(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [block] = [block for language, block in blocks_of("certificates.md") if language == "sh"]
    answers = [cli(*words) for words in commands_in(block)]
    assert [status for status, _, _ in answers] == [0] * 4
    (_, plain, _), (_, replayed, _) = answers[2:]
    assert "Verified lower bound" in plain
    assert "Verified lower bound" in replayed and "The rest" not in replayed

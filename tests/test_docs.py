import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_in(text):
    """A page's Python blocks as one script, each line at its number on the page."""
    lines, indent = [], None
    for line in text.splitlines():
        fence = re.fullmatch(r"(\s*)```(\w*)\s*", line)
        lines.append("" if fence or indent is None else line.removeprefix(indent))
        if fence:
            indent = fence[1] if fence[2] in ("python", "py") else None
    return "\n".join(lines)


WITH_CODE = [page for page in PAGES if python_in(page.read_text("utf-8")).strip()]


def test_only_python_blocks_are_taken():
    page = "text\n```python\na = 1\n```\n```sh\nls\n```\n- item\n  ```python\n  b = a\n  ```"
    assert python_in(page).split("\n") == ["", "", "a = 1", *[""] * 6, "b = a", ""]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda path: path.name)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    script, folder = tmp_path / f"{page.name}.py", tmp_path / "empty"
    script.write_text(python_in(page.read_text("utf-8")), "utf-8")
    folder.mkdir()
    monkeypatch.setenv("MPLBACKEND", "agg")
    done = subprocess.run(
        [sys.executable, script], cwd=folder, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr


def anchors_of(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_links_on_a_page_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for name, anchor in re.findall(r"\]\(([\w./-]*)#([^)\s]+)", prose):
        assert anchor in anchors_of(page.parent / (name or page.name)), f"{name}#{anchor}"

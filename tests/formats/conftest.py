from pathlib import Path

import openpyxl
import pytest

import lagrange


@pytest.fixture
def fixtures():
    return Path(__file__).parent / "fixtures"


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file whose name, by default, says nothing of its format."""

    def save(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(edit=None, **sheets):
        """`edit` may change the book before it is saved."""
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.fixture
def refusal():
    """The message that a file is refused with, checked to be one line that names the file."""

    def message(path, reader=None, **options):
        with pytest.raises(lagrange.InvalidProblem) as caught:
            (reader or lagrange.read)(path, **options)
        text = str(caught.value)
        assert text.isprintable()
        assert text.startswith(f"{path}: ")
        return text.removeprefix(f"{path}: ")

    return message

import textwrap

import pytest


@pytest.fixture
def write(tmp_path):
    """Write a made-up sample, given as indented text or as bytes, and return its path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode()
        path.write_bytes(content)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Write sheets of rows as a workbook, and return its path."""
    openpyxl = pytest.importorskip("openpyxl")

    def workbook(sheets, name="table.xlsx"):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return workbook

import gzip
import tracemalloc

import pandas as pd
import pytest

from spixr import SpixrError, read_population


def refusal(source, message):
    """The peak of Python's and NumPy's memory, in MB, while the source is refused."""
    tracemalloc.start()
    try:
        with pytest.raises(SpixrError, match=message):
            read_population(source)
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_labels_that_span_an_absurd_array(write):
    rows = [f"place {i},{i},{i % 100},1" for i in range(3000)]
    path = write("\n".join(["region,year,age,pop", *rows]))
    assert refusal(path, "3,000 numbers would span 900,000,000 cells") < 50


@pytest.mark.parametrize(
    ("filling", "message"),
    [(b"Atlantis,0,1234567890.123456\n", "expands to"), (b"7" * 32, "a line of over")],
)
def test_a_small_file_that_expands_to_gigabytes(write, filling, message):
    member = gzip.compress(filling * 2**18)
    path = write(gzip.compress(b"region,age,pop\n") + member * 400, "table.csv.gz")
    assert refusal(path, message) < 250


def test_blank_lines_without_end(write):
    path = write(
        gzip.compress(b"age,pop\n0,1\n") + gzip.compress(b"\n" * 2**23) * 400, "table.csv.gz"
    )
    assert refusal(path, "expands to") < 250


def test_a_workbook_with_one_far_off_cell(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"], book.active["XFD1048576"] = "age", 1
    book.save(tmp_path / "table.xlsx")
    assert refusal(tmp_path / "table.xlsx", "1,048,576 rows by 16,384 columns") < 50


def test_too_many_ages():
    assert refusal(pd.DataFrame({"age": range(5000), "pop": 1}), "5,000 different ages") < 50

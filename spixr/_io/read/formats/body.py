"""Streaming a table's rows into compact arrays: codes for labels, floats for numbers."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from spixr._errors import SpixrError
from spixr._io.read import problems
from spixr._io.read.formats.numbers import (
    Notation,
    decimal_mark,
    is_number,
    is_numeric,
    proven_mark,
)
from spixr._io.read.formats.sheets import Batch, Wanted, encoded
from spixr._io.read.formats.threads import ahead
from spixr._io.read.layout.table import Table
from spixr._io.read.problems import UnknownLayoutError, option

_MOST_BAD_ROWS = 10_000


class Coded(NamedTuple):
    """Labels as `codes` into a short list."""

    codes: np.ndarray
    labels: list[Any]

    def where(self, test: Any) -> np.ndarray:
        return np.array([bool(test(label)) for label in self.labels], dtype=bool).take(self.codes)

    def used(self) -> list[Any]:
        present = np.zeros(len(self.labels), bool)
        present[self.codes.ravel()[::97]] = True
        if not present.all():  # in a large table, the sample nearly always has every label
            present[self.codes] = True
        return [label for label, there in zip(self.labels, present, strict=True) if there]


@dataclass
class Body:
    """`values` is (column, row). `faults` has a message for each row with a bad number."""

    rows: np.ndarray
    texts: dict[int, Coded]
    values: np.ndarray
    faults: dict[int, str] = field(default_factory=dict)

    def keep(self, mask: np.ndarray) -> None:
        if not mask.all():
            self.rows, self.values = self.rows[mask], self.values[:, mask]
            self.texts = {i: Coded(c.codes[mask], c.labels) for i, c in self.texts.items()}


def read_body(table: Table, decimal: str | None) -> Body:
    labels = [column.index for column in (*table.labels.values(), *table.others)]
    mark = decimal or _mark_in_head(table)
    wanted = Wanted(labels, [column.index for column in table.values], plain=mark == ".")
    batches: Iterable[Batch] = table.sheet.batches(table.start, wanted)
    if mark is None:
        batches = list(batches)
        mark = _mark_in(batches, table)
    notation, coders = _notation(table, mark), {index: _Coder(table.where) for index in labels}

    def convert(batch: Batch) -> Body:
        texts = {index: coder.coded(batch.cells[index]) for index, coder in coders.items()}
        return Body(batch.rows, texts, *_numbers(batch, table, notation))

    parts: list[Body] = []
    faults: dict[int, str] = {}
    for part in ahead(convert, batches):
        parts.append(part)
        faults |= part.faults
        if len(faults) > _MOST_BAD_ROWS:
            raise SpixrError(faults[min(faults)])
        if sum(part.values.size for part in parts) > problems.MAX_CELLS:
            raise SpixrError(f"{table.where}: has over the limit of {problems.MAX_CELLS:,} numbers")
    if not parts:
        raise UnknownLayoutError(f"{table.where}: has no rows")
    texts = {
        index: Coded(np.concatenate([part.texts[index].codes for part in parts]), list(coder.known))
        for index, coder in coders.items()
    }
    values = np.concatenate([part.values for part in parts], axis=1)
    return Body(np.concatenate([part.rows for part in parts]), texts, values, faults)


def _notation(table: Table, mark: str = ".") -> Notation:
    return Notation(mark, table.publisher.flags, table.publisher.dash_is_zero)


def _mark_in_head(table: Table) -> str | None:
    """The decimal mark, if the first rows settle it, so that the rest need not be held as text."""
    cells = [cell for column in table.values[:8] for cell in column.sample]
    if table.sheet.separator == "," and not any(
        "," in cell or cell.count(".") > 1 for cell in cells
    ):
        return "."
    numbers = pa.array([cell for cell in cells if is_number(cell)], pa.string())
    return proven_mark(_notation(table).tidied(numbers))


def _mark_in(batches: list[Batch], table: Table) -> str:
    columns = [[batch.cells[column.index] for batch in batches] for column in table.values]
    texts = [
        _notation(table).tidied(pa.chunked_array(chunks).combine_chunks())
        for chunks in columns
        if chunks and not is_numeric(chunks[0])
    ]
    if not texts:
        return "."
    rows = np.concatenate([batch.rows for batch in batches])
    return decimal_mark(texts, rows, table.sheet.separator, table.where)


def _numbers(batch: Batch, table: Table, notation: Notation) -> tuple[np.ndarray, dict[int, str]]:
    faults: dict[int, str] = {}
    values = np.empty((len(table.values), len(batch.rows)))
    for i, column in enumerate(table.values):
        cells = batch.cells[column.index]
        values[i], bad = notation.parse(cells)
        for position in bad[: _MOST_BAD_ROWS + 1].tolist():
            row, text = int(batch.rows[position]), str(cells[position].as_py())[:60]
            other = "." if notation.mark == "," else ","
            hint = f"; if {other!r} is the decimal mark, give {option('decimal', other)}"
            faults.setdefault(
                row,
                f"{table.where}, row {row}: {text!r} in column {column.name!r} is not a number"
                + (hint if is_number(text) and other in text else ""),
            )
        if len(faults) > _MOST_BAD_ROWS:
            break
    return values, faults


class _Coder:
    """Gives one column's labels the same codes in every batch, whichever thread has it."""

    def __init__(self, where: str) -> None:
        self.where = where
        self.known: dict[str, int] = {}
        self.lock = threading.Lock()

    def coded(self, cells: Any) -> Coded:
        codes, texts = encoded(cells)
        with self.lock:
            shared = [self.known.setdefault(text, len(self.known)) for text in texts]
        if len(self.known) > problems.MAX_LABELS:
            raise SpixrError(
                f"{self.where}: a column has over the limit of {problems.MAX_LABELS:,} labels"
            )
        return Coded(np.array(shared, np.min_scalar_type(len(self.known))).take(codes), [])

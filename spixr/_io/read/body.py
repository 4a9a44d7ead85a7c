"""Streaming a table's rows into compact arrays: codes for labels, floats for numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from spixr._errors import SpixrError
from spixr._io.read import problems
from spixr._io.read.header import is_number
from spixr._io.read.numbers import Notation, decimal_mark, is_numeric, proven_mark
from spixr._io.read.problems import UnknownLayoutError, option
from spixr._io.read.sheets import Batch, encoded
from spixr._io.read.table import Table

_MOST_BAD_ROWS = 10_000


class Coded(NamedTuple):
    """Labels as `codes` into a short list."""

    codes: np.ndarray
    labels: list[Any]

    def where(self, test: Any) -> np.ndarray:
        return np.array([bool(test(label)) for label in self.labels], dtype=bool)[self.codes]

    def used(self) -> list[Any]:
        present = np.zeros(len(self.labels), bool)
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
    wanted = [*labels, *(column.index for column in table.values)]
    batches: Iterable[Batch] = table.sheet.batches(table.start, wanted, set(labels))
    mark = decimal or _mark_in_head(table)
    if mark is None:
        batches = list(batches)
        mark = _mark_in(batches, table)
    notation = _notation(table, mark)
    rows, values = [], []
    faults: dict[int, str] = {}
    coders = {index: _Coder(table.where) for index in labels}
    for batch in batches:
        rows.append(batch.rows.astype(np.int32))
        values.append(_numbers(batch, table, notation, faults))
        for index, coder in coders.items():
            coder.add(batch.cells[index])
        if sum(part.size for part in values) > problems.MAX_CELLS:
            raise SpixrError(f"{table.where}: has over the limit of {problems.MAX_CELLS:,} numbers")
    if not rows:
        raise UnknownLayoutError(f"{table.where}: has no rows")
    texts = {index: coder.finish() for index, coder in coders.items()}
    return Body(np.concatenate(rows), texts, np.concatenate(values, axis=1), faults)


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


def _numbers(batch: Batch, table: Table, notation: Notation, faults: dict[int, str]) -> np.ndarray:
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
            raise SpixrError(faults[min(faults)])
    return values


class _Coder:
    """Gives one column's labels the same codes in every batch."""

    def __init__(self, where: str) -> None:
        self.where = where
        self.known: dict[str, int] = {}
        self.parts: list[np.ndarray] = []

    def add(self, cells: Any) -> None:
        codes, texts = encoded(cells)
        shared = [self.known.setdefault(text, len(self.known)) for text in texts]
        if len(self.known) > problems.MAX_LABELS:
            raise SpixrError(
                f"{self.where}: a column has over the limit of {problems.MAX_LABELS:,} labels"
            )
        self.parts.append(np.array(shared, np.min_scalar_type(len(self.known))).take(codes))

    def finish(self) -> Coded:
        parts, self.parts = self.parts, []
        return Coded(np.concatenate(parts), list(self.known))

"""One quantity's numbers from one table, with their labels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spixr._io.read.layout.coded import Coded
from spixr._io.read.layout.table import Table


@dataclass(eq=False)
class Piece:
    """`values` is (column, row), and each dimension's codes broadcast against it.

    So a wide table is never melted, and the labels of a long one are held only once.
    A piece that `is_total` holds the stated sums over ages, which serve only as a check.
    """

    quantity: str
    values: np.ndarray
    labels: dict[str, Coded]
    rows: np.ndarray
    table: Table
    scale: float = 1.0
    is_total: bool = False

    def where(self, dimension: str, test: Callable[[Any], object]) -> "Piece":
        """The part whose label passes the test. It may be empty."""
        if all(map(test, self.labels[dimension].labels)):
            return self
        mask = self.labels[dimension].where(test)
        if mask.all():
            return self
        axis = 0 if mask.shape[0] > 1 else 1
        keep = np.broadcast_to(mask.ravel(), self.values.shape[axis])
        labels = {
            name: Coded(
                codes.compress(keep, axis) if codes.shape[axis] == len(keep) else codes, texts
            )
            for name, (codes, texts) in self.labels.items()
        }
        rows = self.rows[keep] if axis else self.rows
        return replace(self, values=self.values.compress(keep, axis), labels=labels, rows=rows)

    def without(self, *dimensions: str) -> "Piece":
        return replace(self, labels={d: c for d, c in self.labels.items() if d not in dimensions})

    def labelled(self, dimension: str, label: Any) -> "Piece":
        return replace(self, labels={**self.labels, dimension: constant(label)})

    def mapped(self, dimension: str, change: Callable[[Any], Any]) -> "Piece":
        """With other labels. One that is no longer in use stays None."""
        codes, labels = self.labels[dimension]
        changed = [None if label is None else change(label) for label in labels]
        return replace(self, labels={**self.labels, dimension: Coded(codes, changed)})

    def used(self, dimension: str) -> list[Any]:
        return self.labels[dimension].used() if dimension in self.labels else []

    def place(self, position: int) -> str:
        """The file and row of a position in the flattened values."""
        return f"{self.table.where}, row {self.rows[position % len(self.rows)]}"


def constant(label: Any) -> Coded:
    return Coded(np.zeros((1, 1), np.uint8), [label])

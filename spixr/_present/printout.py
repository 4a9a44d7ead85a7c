"""The object that `summary` returns: aligned text in a terminal, tables in a notebook."""

from dataclasses import dataclass, field
from html import escape
from textwrap import TextWrapper

import numpy as np
import pandas as pd


@dataclass(frozen=True, repr=False)
class Summary:
    """A printed account of a result. `tables` holds its DataFrames by caption."""

    title: str
    facts: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        width = max(map(len, self.facts), default=0) + 2
        blocks = [self.title]
        blocks.append("\n".join(_hanging(f"{k}:".ljust(width), v) for k, v in self.facts.items()))
        blocks += [f"{caption}:\n{_as_text(table)}" for caption, table in self.tables.items()]
        if self.notes:
            blocks.append("\n".join(["Notes:", *(_hanging("- ", note) for note in self.notes)]))
        return "\n\n".join(block for block in blocks if block)

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        facts = "".join(
            f"<tr><th {left}>{escape(k)}</th><td {left}>{escape(v)}</td></tr>"
            for k, v in self.facts.items()
        )
        tables = "".join(
            f"<p><em>{escape(caption)}</em></p>{_as_strings(table).to_html(index=False, border=0)}"
            for caption, table in self.tables.items()
        )
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return (
            f"<div><p><strong>{escape(self.title)}</strong></p>"
            f"<table>{facts}</table>{tables}<ul>{notes}</ul></div>"
        )


def _hanging(lead: str, text: str) -> str:
    wrapper = TextWrapper(
        100, lead, " " * len(lead), break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(text.replace(" = ", "\0=\0")).replace("\0", " ")


def _as_text(table: pd.DataFrame) -> str:
    columns = []
    for name, cells in _as_strings(table).items():
        texts = [str(name), *cells]
        pad = str.rjust if pd.api.types.is_numeric_dtype(table[name]) else str.ljust
        width = max(map(len, texts))
        columns.append([pad(text, width) for text in texts])
    return "\n".join(("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True))


def _as_strings(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: _format(column) for name, column in table.items()}, dtype=object)


def _format(column: pd.Series) -> list[str]:
    """As R does, give all of a column the same decimals, so that it lines up."""
    if not pd.api.types.is_float_dtype(column):
        return [str(value) for value in column]
    finite = np.abs(column[np.isfinite(column)].to_numpy())
    largest = finite.max(initial=0)
    if (largest > 1 and np.all(finite == np.round(finite))) or largest >= 10_000:
        form = ",.0f" if largest >= 10_000 else ".0f"
    elif largest >= 10:
        form = ".2f"
    else:
        form = ".3f" if largest == 0 or np.median(finite[finite > 0]) >= 0.02 else ".5f"
    return ["NA" if np.isnan(value) else format(value, form) for value in column]

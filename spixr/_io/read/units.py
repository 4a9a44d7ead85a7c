"""Putting a piece in persons or in rates per 1, and refusing numbers that cannot be."""

from dataclasses import replace

import numpy as np

from spixr._errors import SpixrError
from spixr._io.read.options import Options
from spixr._io.read.pieces import Piece
from spixr._io.read.problems import Loss, option
from spixr._io.read.vocabulary import COUNTS, RATES, unit_in

# Over twice the largest world population that the UN projects.
_MOST_PEOPLE = 4e10


def in_proper_units(piece: Piece, options: Options) -> Piece:
    quantity = "population" if piece.quantity == "year_end" else piece.quantity
    stated, given = _stated_unit(piece, quantity), options.scale.get(quantity)
    if given and stated and given != stated:
        piece.table.note(Loss(f"scale={given:g} was used for {quantity}; the file says {stated:g}"))
    if quantity in COUNTS and not (given or stated):
        _check_persons(piece)
    scale = given or stated or 1.0
    piece = replace(piece, scale=scale).without("column", "unit", "indicator")
    _refuse(piece, piece.values < 0, "cannot be negative")
    if quantity in COUNTS and not given and scale > 1:
        _check_size(piece)
    if quantity in RATES:
        _check_rates(piece)
    return piece


def scaled(values: np.ndarray, scale: float) -> np.ndarray:
    """Rounded, so that 407.389 thousand is 407389 and not 407389.00000000006."""
    if scale == 1:
        return values
    return (values * scale).round(6) if scale > 1 else values / (1 / scale)


def _stated_unit(piece: Piece, quantity: str) -> float | None:
    table = piece.table
    names = {unit_in(name, quantity) for name in piece.used("column")} - {None}
    if len(names) > 1:
        raise SpixrError(f"the columns of {quantity} are in different units; put them in one")
    beside = [*piece.used("unit"), *piece.used("indicator")]
    if quantity in COUNTS and any(text.upper() in ("PC", "%", "PERCENT") for text in beside):
        raise SpixrError(f"{quantity} is in percent, and spixr needs counts")
    units = [*names, *(unit_in(text, quantity) for text in beside)]
    units += [table.facts.scale.get(quantity), unit_in(table.title, quantity)]
    return next(filter(None, units), None)


def _check_persons(piece: Piece) -> None:
    """Counts with no stated unit are persons, unless they look like thousands."""
    sample = piece.values.ravel()[:: max(piece.values.size // 10_000, 1)]
    sample = sample[sample > 0]
    fractional = sample != sample.round()
    choice = f"give {option('scale', 1000)} if they are thousands, or scale=1 if they are persons"
    if doubt := piece.table.facts.unit_doubt:
        if fractional.any():
            raise SpixrError(
                f"does not say the unit of its {piece.quantity}, and {doubt}; {choice}"
            )
        piece.table.note(
            f"{piece.quantity} is in whole numbers, so it was read as persons, though {doubt}"
        )
    elif (sample == sample.round(3)).all() and 2 * (sample != sample.round(2)).sum() > len(sample):
        piece.table.note(
            Loss(
                f"counts of {piece.quantity} have three decimals but were read as persons; {choice}"
            )
        )


def _check_size(piece: Piece) -> None:
    """A publisher's layout says thousands even after someone has converted the numbers."""
    ages = len(piece.used("age"))
    values = (
        piece.values[:, 0] if piece.labels["age"].codes.shape[0] > 1 else piece.values[0, :ages]
    )
    if np.nansum(values) * piece.scale > _MOST_PEOPLE:
        raise SpixrError(
            f"its layout is one of thousands, but then its {piece.quantity} would be several times "
            f"the world's; give {option('scale', 1)} if the numbers are persons"
        )


def _check_rates(piece: Piece) -> None:
    over = piece.values * piece.scale > 1 + 1e-9
    hint = f"if it is per 1,000 give {option('scale', 0.001)}"
    if piece.quantity == "qx":
        _refuse(piece, over, f"is a probability and cannot exceed 1; {hint}")
    elif piece.quantity != "mx":
        _refuse(piece, over, f"is more than one birth a year for each woman; {hint}")
    elif over.any():
        # Real rates pass 1 at the oldest ages, and now and then in a tiny population.
        young = piece.labels["age"].where(lambda age: age and age[0] < 80)
        known = young & (piece.values > 0)
        if (over & young).sum() > max(0.15 * known.sum(), 1):
            _refuse(piece, over & young, f"is too high for a death rate per person; {hint}")
        _refuse(piece, piece.values * piece.scale > 50, f"is too high for a death rate; {hint}")


def _refuse(piece: Piece, mask: np.ndarray, reason: str) -> None:
    if mask.any():
        row = mask.any(axis=0).argmax()
        value = piece.values[mask[:, row].argmax(), row]
        raise SpixrError(f"{piece.place(int(row))}: {piece.quantity} is {value:g}, but it {reason}")

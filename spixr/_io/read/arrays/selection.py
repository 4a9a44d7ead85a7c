"""The options that pick from the pieces, or label them: region and sex."""

from collections.abc import Collection

from spixr._errors import SpixrError, listing
from spixr._io.read.arrays.pieces import Piece
from spixr._io.read.arrays.regions import Region, region_of, unified


def with_unified_regions(pieces: list[Piece]) -> list[Piece]:
    regions = unified(region for piece in pieces for region in piece.used("region"))
    return [p.mapped("region", regions.get) if "region" in p.labels else p for p in pieces]


def sole_label(dimension: str, wanted: tuple[str, ...], where: str) -> str:
    if len(wanted) > 1:
        raise SpixrError(
            f"{where}: has no {dimension}, so {dimension}= (--{dimension}) labels it "
            f"and must be one label, not {listing(wanted)}"
        )
    return wanted[0]


def sexes_to_keep(
    wanted: tuple[str, ...], present: Collection[str], where: str, *, totalling: bool
) -> set[str]:
    """When `totalling`, the caller adds the sexes up, so it gets both for a missing total."""
    kept = set(wanted)
    if totalling and "total" in kept - set(present) and {"female", "male"} <= set(present):
        kept = {"female", "male"}
    if absent := sorted(kept - set(present)):
        raise SpixrError(f"{where}: has no sex {absent[0]!r}, only {listing(sorted(present))}")
    return kept


def of_sexes(pieces: list[Piece], wanted: tuple[str, ...], *, totalling: bool) -> list[Piece]:
    pieces = [
        p if "sex" in p.labels else p.labelled("sex", sole_label("sex", wanted, p.table.where))
        for p in pieces
    ]
    present = {sex for piece in pieces for sex in piece.used("sex")}
    where = listing(dict.fromkeys(piece.table.sheet.path for piece in pieces), 3)
    kept = sexes_to_keep(wanted, present, where, totalling=totalling)
    parts = (piece.where("sex", kept.__contains__) for piece in pieces)
    return [part for part in parts if part.values.size]


def of_regions(pieces: list[Piece], wanted: dict[str, set[Region]]) -> list[Piece]:
    """`wanted` has each label's regions, which are none if no source has any."""
    kept, parts = set().union(*wanted.values()), []
    for piece in pieces:
        if "region" in piece.labels:
            parts.append(piece.where("region", kept.__contains__))
        else:
            name = sole_label("region", tuple(wanted), piece.table.where)
            parts.append(piece.labelled("region", min(kept, key=str, default=region_of(name))))
    return [part for part in parts if part.values.size]

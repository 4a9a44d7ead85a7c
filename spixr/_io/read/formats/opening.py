"""Opening a file as sheets. The format is told by the first bytes, not by the name."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from spixr._errors import SpixrError, listing, require
from spixr._io.read import problems
from spixr._io.read.formats.delimited import open_text
from spixr._io.read.formats.sheets import CellSheet, Sheet, TypedSheet, cell_text
from spixr._io.read.formats.sources import File
from spixr._io.read.formats.streams import unpacked
from spixr._io.read.layout.vocabulary import key
from spixr._io.read.problems import UnknownLayoutError, check_expansion

_R_STARTS = (b"RDX", b"RDA2", b"RDA3", b"X\n\0\0", b"A\n2\n", b"A\n3\n")


def is_store(file: File) -> bool:
    """Whether this is NetCDF or Zarr."""
    if not isinstance(file.content, Path):
        return False
    return file.content.is_dir() or _start(file.content).startswith(
        (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
    )


def open_sheets(file: File, wanted: Sequence[str] = (), encoding: str | None = None) -> list[Sheet]:
    """The tables in a file. `wanted` picks worksheets or R objects by name."""
    path = file.content
    if isinstance(path, pd.DataFrame):
        return [_frame_sheet(path, file.where)]
    start = _start(path)
    if start.startswith(b"PAR1"):
        return [_parquet_sheet(path)]
    if start.startswith(b"\xd0\xcf\x11\xe0") or (start.startswith(b"PK") and _is_workbook(path)):
        return _worksheets(path, wanted)
    with closing(unpacked(path, 8)) as pieces:
        is_r = next(pieces, b"").startswith(_R_STARTS)
    return _r_sheets(path, wanted) if is_r else [open_text(path, encoding)]


def _start(path: Path) -> bytes:
    if not path.is_file():
        raise UnknownLayoutError(f"{path}: is not an ordinary file; save it to one first")
    with path.open("rb") as stream:
        return stream.read(8)


@contextmanager
def opening(path: object, kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into one message."""
    try:
        yield
    except SpixrError:
        raise
    except Exception as error:
        raise SpixrError(f"{path}: cannot be read as {kind} ({error})") from error


def _chosen(names: Sequence[str], wanted: Sequence[str], path: Path) -> list[str]:
    for name in wanted:
        if key(name) not in map(key, names):
            raise UnknownLayoutError(f"{path}: has no sheet {name!r}; it has {listing(names, 12)}")
    return [name for name in names if not wanted or key(name) in map(key, wanted)]


def _is_workbook(path: Path) -> bool:
    with opening(path, "a workbook or zip file"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if not any(m.filename.startswith(("xl/", "content.xml")) for m in members):
            return False
        size = sum(member.file_size for member in members)
        check_expansion(str(path), path.stat().st_size, size, problems.MAX_BYTES_IN_MEMORY)
        for member in members:
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
                _check_extent(archive, member, path)
    return True


def _check_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> None:
    """A sheet is loaded as a dense block, so one far-off cell could take all the memory."""
    rows, columns = 1, 1
    with archive.open(member) as stream:
        while piece := stream.read(2**24):
            cells = re.findall(rb' r="([A-Z]{1,3})(\d+)"[^>/]*>', piece)
            rows = max(rows, max(map(int, {row for _, row in cells}), default=0))
            for letters in {letters for letters, _ in cells}:
                number = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
                columns = max(columns, number)
    if rows * columns > problems.MAX_SHEET_CELLS:
        raise SpixrError(
            f"{path}: a sheet spans {rows:,} rows by {columns:,} columns, over the limit of "
            f"{problems.MAX_SHEET_CELLS:,} cells; delete any stray cells, or save it as CSV"
        )


def _worksheets(path: Path, wanted: Sequence[str]) -> list[Sheet]:
    calamine = require("python_calamine", "excel", f"Reading the workbook {path}")
    with opening(path, "a workbook"), path.open("rb") as stream:
        book = calamine.CalamineWorkbook.from_filelike(stream)
        return [
            CellSheet.of(book.get_sheet_by_name(name).to_python(False), str(path), name)
            for name in _chosen(book.sheet_names, wanted, path)
        ]


def _r_sheets(path: Path, wanted: Sequence[str]) -> list[Sheet]:
    rdata = require("rdata", "r", f"Reading the R data {path}")
    content = b"".join(unpacked(path, 2**20, problems.MAX_BYTES_IN_MEMORY))
    with opening(path, "R data"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of each R class that it reads as its parent
        found = rdata.conversion.convert(rdata.parser.parse_data(content))
    objects = found if isinstance(found, dict) else {"": found}
    frames = {str(name): _r_frame(item) for name, item in objects.items()}
    names = [name for name, frame in frames.items() if frame is not None]
    if not names:
        raise UnknownLayoutError(f"{path}: holds no data frame, and no matrix with names")
    return [_frame_sheet(frames[name], str(path), name) for name in _chosen(names, wanted, path)]


def _r_frame(item: Any) -> pd.DataFrame | None:
    if getattr(item, "ndim", 0) == 2 and len(getattr(item, "coords", ())) == 2:
        return item.to_pandas().rename_axis(index=None, columns=None)
    return item if isinstance(item, pd.DataFrame) else None


def _parquet_sheet(path: Path) -> Sheet:
    import pyarrow.parquet

    with opening(path, "Parquet"), pyarrow.parquet.ParquetFile(path) as file:
        about = file.metadata
        cells = about.num_rows * about.num_columns
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        if cells > problems.MAX_CELLS:
            raise SpixrError(f"{path}: has over the limit of {problems.MAX_CELLS:,} cells")
        check_expansion(str(path), path.stat().st_size, max(size, cells))
        texts = [f.name for f in file.schema_arrow if "string" in str(f.type)]
        table = pyarrow.parquet.read_table(path, read_dictionary=texts)
        arrays = [column.combine_chunks() for column in table.unify_dictionaries().columns]
    return TypedSheet.of(table.column_names, arrays, str(path))


def _frame_sheet(frame: pd.DataFrame, path: str, name: str = "") -> Sheet:
    named_index = any(level is not None for level in frame.index.names)
    names = [" ".join(map(cell_text, c)) if isinstance(c, tuple) else c for c in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    if named_index or not isinstance(frame.index, pd.RangeIndex):
        levels = [i for i, n in enumerate(frame.index.names) if n is None or n not in names]
        names = [frame.index.names[i] for i in levels] + names
        columns = [frame.index.get_level_values(i).to_series() for i in levels] + columns
    if not columns:
        raise UnknownLayoutError(f"{path}: is empty")
    return TypedSheet.of(names, [_arrow(column) for column in columns], path, name)


def _arrow(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "iuf":
        array = pa.array(column, from_pandas=True)
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    codes, distinct = pd.factorize(column)
    texts = pa.array([*map(cell_text, distinct), ""], pa.string())
    return pa.DictionaryArray.from_arrays(codes % len(texts), texts)

"""Text tables: finding the separator, and parsing blocks of lines on several threads."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from spixr._errors import SpixrError
from spixr._io.read import problems
from spixr._io.read.formats.runs import split_runs
from spixr._io.read.formats.sheets import HEAD_ROWS, Batch, Sheet, cell_text
from spixr._io.read.formats.streams import count_of, text_blocks
from spixr._io.read.formats.threads import THREADS, ahead
from spixr._io.read.problems import UnknownLayoutError

# Large blocks make the threads wait less for each other; their sum bounds the memory.
BLOCK_BYTES = 2**25 // max(THREADS, 2)
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NUMBER = re.compile(r"[-+]?[\d.,][\d.,' \xa0\u202f]*([eE][-+]?\d+| [a-z]+)?|:")
_LABEL = pa.dictionary(pa.int32(), pa.string())


class _RowError(Exception):
    """A fault at a line of a block, raised before the block's place in the file is known."""


@dataclass(eq=False, kw_only=True)
class TextSheet(Sheet):
    """`lines_before[i]` is the number of lines above `head[i]`."""

    lines_before: list[int]
    encoding: str | None

    def batches(
        self, start: int, columns: Sequence[int], labels: Collection[int] = ()
    ) -> Iterator[Batch]:
        line = self.lines_before[start]
        header = [row for row in self.head[:start] if any(row)][-3:] or self.head[start : start + 1]
        width = max(*map(len, header), max(columns) + 1)
        parser = _Parser(str(self.separator), width, columns, labels)
        size = min(BLOCK_BYTES, Path(self.path).stat().st_size + 2**18)
        blocks = _skip_lines(text_blocks(Path(self.path), size, self.encoding, self.notes), line)
        try:
            for batch, lines in ahead(parser.parse, blocks):
                yield Batch(batch.rows + line, batch.cells)
                line += lines
        except _RowError as error:
            raise SpixrError(f"{self.path}, row {line + error.args[0]}: {error.args[1]}") from None


def open_text(path: Path, encoding: str | None) -> TextSheet:
    lines: list[str] = []
    with closing(text_blocks(path, 2**16, encoding, [])) as blocks:
        for block in blocks:
            lines += [line.decode() + "\n" for line in block.split(b"\n", HEAD_ROWS)[:-1]]
            if len(lines) >= HEAD_ROWS or sum(map(len, lines)) > problems.MAX_LINE_BYTES:
                break
    if not any(line.strip() for line in lines):
        raise UnknownLayoutError(f"{path}: is empty")
    if re.match(r"\s*<(!doctype|html|\?xml|head|body)", "".join(lines[:5]), re.IGNORECASE):
        raise UnknownLayoutError(f"{path}: is a web page or XML, not a table; download it again")
    try:
        separator = _separator(lines[:60])
        records = list(_records(lines[:HEAD_ROWS], separator))
    except _RowError as error:
        raise UnknownLayoutError(f"{path}, row {error.args[0]}: {error.args[1]}") from None
    if (
        len(records) > 1
        and lines[1].startswith('"1"')
        and len(records[1][1]) == len(records[0][1]) + 1
    ):
        records[0][1].insert(0, "")  # R's write.table gives its row numbers no name
    if max(len(row) for _, row in records) > problems.MAX_COLUMNS:
        raise UnknownLayoutError(f"{path}: has more than {problems.MAX_COLUMNS:,} columns")
    return TextSheet(
        path=str(path),
        head=[[cell_text(cell) for cell in row] for _, row in records],
        separator=separator,
        encoding=encoding,
        lines_before=[*(before for before, _ in records), len(lines[:HEAD_ROWS])],
    )


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the number of lines before it."""
    if separator == " ":
        lines = [re.sub("[\t\xa0]", " ", line).strip() + "\n" for line in lines]
    lines = [line.replace("\r", "") for line in lines]
    padded = separator == " " or any(separator + ' "' in line for line in lines)
    reader, before = csv.reader(lines, delimiter=separator, skipinitialspace=padded), 0
    try:
        for row in reader:
            yield before, row
            before = reader.line_num
    except csv.Error as error:
        raise _RowError(before + 1, f"cannot be parsed ({error}); check its quotes") from None


def _separator(lines: list[str]) -> str:
    """The first separator that splits most lines into numbers under a header of their width."""
    scores, text = {}, "".join(lines)
    for separator in (s for s in _SEPARATORS if s in text):
        rows = [row for _, row in _records(lines, separator) if len(row) > 1]
        numbers = [sum(bool(_NUMBER.fullmatch(c.strip())) for c in row[-6:]) for row in rows]
        # Prose has spaces too, so there a fair share of the cells must be numbers.
        data = [
            len(row)
            for row, count in zip(rows, numbers, strict=True)
            if count >= (min(len(row), 6) / 3 if separator == " " else 1)
        ]
        width = Counter(data).most_common(1)[0][0] if data else 0
        headed = any(len(row) == width and re.search("[A-Za-z]", "".join(row)) for row in rows)
        scores[separator] = (len(data), headed, len(rows))
        if headed and len(data) > 0.9 * len(lines):
            return separator
    best = max((count for count, _, _ in scores.values()), default=0)
    if not best:
        return max((s for s in scores if s != " "), key=lambda s: scores[s][2], default=",")
    likely = [separator for separator, score in scores.items() if 2 * score[0] >= best]
    return max(likely, key=lambda separator: scores[separator][1])


def _skip_lines(blocks: Iterator[bytes], count: int) -> Iterator[bytes]:
    for block in blocks:
        start = 0
        while count and start < len(block):
            start, count = block.index(b"\n", start) + 1, count - 1
        if start < len(block):
            yield block[start:] if start else block


@dataclass
class _Parser:
    separator: str
    width: int
    columns: Sequence[int]
    labels: Collection[int]

    def parse(self, block: bytes) -> tuple[Batch, int]:
        """The block's rows, numbered from 1, and its number of lines."""
        if block.isspace():
            nothing = dict.fromkeys(self.columns, pa.array([], pa.string()))
            return Batch(np.zeros(0, np.int32), nothing), count_of("\n", block)
        if batch := self._in_runs(block):
            return batch, len(batch.rows)
        quoted = b'"' in block
        if not (quoted and (self.separator == " " or _pads_quotes(block, self.separator))):
            try:
                batch = self._regular(block)
                if not quoted or len(batch.rows) == count_of("\n", block):
                    return batch, len(batch.rows)
            except pa.ArrowInvalid:
                pass
        return self._irregular(block)

    def _in_runs(self, block: bytes) -> Batch | None:
        """For blocks of full rows whose first cells seldom change."""
        runs = split_runs(block, self.separator) if self.separator != " " else None
        if runs is None or not min(self.columns) < runs.cells <= max(self.columns):
            return None
        try:
            heads = self._part(0, runs.cells)._regular(runs.heads)
            tails = self._part(runs.cells, self.width)._regular(runs.tails)
        except pa.ArrowInvalid:
            return None
        if (len(heads.rows), len(tails.rows)) != (len(runs.lengths), sum(runs.lengths)):
            return None
        run = pa.array(np.repeat(np.arange(len(runs.lengths), dtype=np.int32), runs.lengths))
        cells = {i: _repeated(column, run) for i, column in heads.cells.items()}
        return Batch(tails.rows, cells | {i + runs.cells: x for i, x in tails.cells.items()})

    def _part(self, first: int, end: int) -> "_Parser":
        columns = [i - first for i in self.columns if first <= i < end]
        return _Parser(self.separator, end - first, columns, {i - first for i in self.labels})

    def _regular(self, block: bytes) -> Batch:
        """Arrow's parser, for blocks in which every line is a full row."""
        separator = self.separator
        if separator == " ":
            lines = block.replace("\xa0".encode(), b" ").split(b"\n")
            separator, block = "\t", b"\n".join(b"\t".join(line.split()) for line in lines)
        types = {str(i): _LABEL if i in self.labels else pa.string() for i in self.columns}
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(self.width))),
                use_threads=False,
                block_size=len(block) + 1,
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), check_utf8=False
            ),
        )
        cells = {i: _whole(table[str(i)]) for i in self.columns}
        return Batch(np.arange(1, table.num_rows + 1, dtype=np.int32), cells)

    def _irregular(self, block: bytes) -> tuple[Batch, int]:
        """Python's parser, for footers, short rows and cells of several lines."""
        lines = io.StringIO(block.decode(), newline="\n").readlines()
        records = [(before + 1, row) for before, row in _records(lines, self.separator) if any(row)]
        for line, row in records:
            self._rejoin(row)
            # Prose may hold the separator. A row of numbers that is too long has shifted.
            if any(cell.strip() for cell in row[self.width :]) and self._is_data(row):
                raise _RowError(
                    line,
                    f"has {len(row)} cells where the header has {self.width}; "
                    f"put quotes round any cell that holds {self.separator!r}",
                )
        if len(records) * len(self.columns) > 20 * len(block) + 10**6:
            raise _RowError(1, "the rows from here on are far shorter than the header")
        cells = {
            i: pa.array([row[i] if i < len(row) else "" for _, row in records], pa.string())
            for i in self.columns
        }
        return Batch(np.array([line for line, _ in records], dtype=int), cells), len(lines)

    def _rejoin(self, row: list[str]) -> None:
        """Mend a row that is too long only by names such as China, Taiwan that lack quotes."""
        if self.separator != "," or not any(row[self.width :]):
            return
        joints = [
            i
            for i in range(1, len(row))
            if re.match(r" [^\W\d]", row[i]) and row[i - 1][-1:].isalpha()
        ]
        if len(joints) == len(row) - self.width:
            for i in reversed(joints):
                row[i - 1] += "," + row.pop(i)

    def _is_data(self, row: list[str]) -> bool:
        return 3 * sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in row) >= len(row)


def _pads_quotes(block: bytes, separator: str) -> bool:
    """Whether a space comes between a separator and a quote, which Arrow takes as text."""
    characters = np.frombuffer(block, np.uint8)
    before = np.flatnonzero(characters[2:] == ord('"'))
    return bool(
        ((characters[before] == ord(separator)) & (characters[before + 1] == ord(" "))).any()
    )


def _repeated(cells: pa.Array, run: pa.Array) -> pa.Array:
    if not pa.types.is_dictionary(cells.type):
        return cells.take(run)
    return pa.DictionaryArray.from_arrays(run, cells.dictionary_decode(), safe=False)


def _whole(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()

"""Cutting off the leading cells that many lines in a row repeat, so that they are parsed once.

Most of the bytes in the UN's files are a region's names and codes, said again on every line.
"""

import re
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

# Cutting pays where runs have at least this many lines, and lose this many bytes each.
_RUN_LINES, _HEAD_BYTES = 300, 16


class Runs(NamedTuple):
    """`heads` has a line of `cells` cells for each run. `tails` is the rest of every line."""

    cells: int
    heads: bytes
    lengths: list[int]
    tails: pa.Buffer


def split_runs(block: bytes, separator: str) -> Runs | None:
    """None unless every line provably starts with its run's head, and no tail holds a quote."""
    characters = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(characters == ord("\n")) + 1
    if len(ends) < 8 * _RUN_LINES:
        return None
    starts = np.append(0, ends[:-1])
    cell = rb'(?:"[^"\n]*"|[^%s"\r\n]*)%s' % ((re.escape(separator).encode(),) * 2)
    cells = _shared_cells(block, starts, cell)
    found = _runs(block, starts, re.compile(b"(?:%s){%d}" % (cell, cells))) if cells else None
    if found is None:
        return None
    heads, lengths = found
    # Seen as strings that are in turn a head and a tail, the tails can be gathered in one call.
    offsets = np.empty(2 * len(starts) + 1, np.int32)
    offsets[0], offsets[2::2] = 0, ends
    offsets[1::2] = starts + np.repeat([len(head) for head in heads], lengths)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(block)]
    pieces = pa.Array.from_buffers(pa.binary(), 2 * len(starts), buffers)
    tails = pieces.take(np.arange(1, len(pieces), 2)).buffers()[2]
    if (np.frombuffer(tails, np.uint8) == ord('"')).any():
        return None
    return Runs(cells, b"".join(head[:-1] + b"\n" for head in heads), lengths, tails)


def _shared_cells(block: bytes, starts: np.ndarray, cell: bytes) -> int:
    """How many leading cells are usually the same in lines a run's length apart."""
    lines = [bytes(block[starts[i] : starts[i + 1]]) for i in range(0, 6 * _RUN_LINES, _RUN_LINES)]
    shared = sorted((_common_start(*pair) for pair in pairwise(lines)), key=len)[2]
    return len(re.findall(cell, shared)) if len(shared) >= _HEAD_BYTES else 0


def _common_start(one: bytes, other: bytes) -> bytes:
    return one[: next((i for i, byte in enumerate(other) if one[i] != byte), len(other))]


def _runs(
    block: bytes, starts: np.ndarray, pattern: re.Pattern[bytes]
) -> tuple[list[bytes], list[int]] | None:
    heads: list[bytes] = []
    lengths, line = [], 0
    while line < len(starts):
        match = pattern.match(block, starts[line])
        if not match or len(heads) > len(starts) // _RUN_LINES + 2:
            return None
        head = bytes(match[0])
        end = _end_of_run(block, starts, line, head)
        # Bisection took it on trust that the lines between have this head too.
        windows = np.ndarray(len(block) - len(head) + 1, f"V{len(head)}", block, strides=1)
        if windows[starts[line:end]].tobytes() != head * (end - line):
            return None
        heads.append(head)
        lengths.append(end - line)
        line = end
    return heads, lengths


def _end_of_run(block: bytes, starts: np.ndarray, line: int, head: bytes) -> int:
    return bisect_left(starts, True, line, key=lambda at: not block.startswith(head, at))

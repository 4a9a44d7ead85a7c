"""Choosing dask chunks."""

import math
from collections.abc import Hashable, Mapping

# 32 MB of float64: large enough to hide dask's cost per task, small enough that a few chunks
# for each core, with their results, stay far below 2 GB.
CHUNK_CELLS = 4_000_000


def choose_chunks(
    sizes: Mapping[Hashable, int],
    stored: Mapping[Hashable, int] | None = None,
    *,
    whole: tuple[Hashable, ...] = ("age", "cause", "sex"),
    cells: int = CHUNK_CELLS,
) -> dict[Hashable, int]:
    """Chunk sizes of about `cells` cells that keep the `whole` dimensions in one piece.

    Chunks are multiples of the file's own (`stored`), so that each of those is read once. Only
    where one such block would be over eight times the target is it cut, outer dimensions first.
    """
    stored = stored or {}
    chunks = {
        dim: max(size if dim in whole else min(stored.get(dim, 1), size), 1)
        for dim, size in sizes.items()
    }
    free = [dim for dim in sizes if dim not in whole]
    for dim in free:
        excess = -(-math.prod(chunks.values()) // (8 * cells))
        chunks[dim] = -(-chunks[dim] // excess)
    for dim in reversed(free):
        chunks[dim] = max(min(sizes[dim], chunks[dim] * max(cells // math.prod(chunks.values()), 1)), 1)
    return chunks

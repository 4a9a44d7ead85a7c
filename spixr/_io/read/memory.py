"""Giving freed memory back to the system."""

import ctypes
import sys

import pyarrow as pa

_WORTH_IT = 2**25


def release_unused(handled: int) -> None:
    """After work on that many bytes. Arrow and glibc keep the blocks that a long table took."""
    if handled < _WORTH_IT:
        return
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)

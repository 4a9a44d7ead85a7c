"""A safe home for numba's disk cache.

Left to itself, numba fails where no folder is writable, serves a stale kernel when a helper in
another file has changed, and can pair a gufunc with another process's wrapper, which crashes.
So each kernel gets a folder named by a digest of all kernel source, filled under a file lock and
trusted only once it is marked complete. With no writable folder, kernels compile in memory.
"""

import hashlib
import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba
import numpy as np
from filelock import FileLock

_LOCK_SECONDS = 120


@contextmanager
def disk_cache(name: str) -> Iterator[bool]:
    """Point numba at the cache folder of kernel `name`; yield whether there is one."""
    with ExitStack() as stack:
        folder = _claim(name, stack)
        if folder is None or not (folder / "complete").exists():
            kept = "no cache folder is writable" if folder is None else "first use only"
            logging.getLogger("spixr").info("Compiling %s (%s)", name.partition("-")[0], kept)
        if folder is None:
            yield False
            return
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield True
        finally:
            numba.config.CACHE_DIR = previous
        with suppress(OSError):
            (folder / "complete").touch()


def _claim(name: str, stack: ExitStack) -> Path | None:
    """Lock the kernel's folder, and empty it if its last writer did not finish."""
    try:
        root = _root() / _digest()
        root.mkdir(parents=True, exist_ok=True)
        stack.enter_context(FileLock(root / f"{name}.lock", timeout=_LOCK_SECONDS))
        folder = root / name
        if not (folder / "complete").exists():
            shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(exist_ok=True)
    except (OSError, RuntimeError):  # RuntimeError: there is no home folder
        return None
    return folder if os.access(folder, os.W_OK) else None


def _root() -> Path:
    from platformdirs import user_cache_path

    chosen = os.environ.get("SPIXR_CACHE_DIR") or numba.config.CACHE_DIR
    root = Path(chosen) if chosen else user_cache_path("spixr")
    if not chosen and not root.is_absolute():
        raise RuntimeError("no home folder")
    return root.absolute() / "kernels"


@cache
def _digest() -> str:
    """Everything that numba's own cache index depends on, so that a folder is written once."""
    here = Path(__file__).parent
    machine = (llvmlite.binding.get_host_cpu_name(), numba.config.CPU_NAME, _cpu_features())
    digest = hashlib.sha256(
        repr((sys.version, numba.__version__, np.__version__, machine, here)).encode()
    )
    for source in sorted(here.glob("*.py")):
        digest.update(source.read_bytes() + str(source.stat().st_mtime).encode())
    return digest.hexdigest()[:16]


def _cpu_features() -> str:
    try:
        return str(llvmlite.binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""

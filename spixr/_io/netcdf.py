"""NetCDF from several threads.

The C libraries are not thread-safe, and xarray locks only their arrays: opening a file, or reading
or writing an attribute, while another thread is inside them kills the interpreter.
"""

import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore
from xarray.backends.common import ArrayWriter
from xarray.backends.locks import HDF5_LOCK


class _Turn:
    """xarray's own lock, so that the user's files wait too, but open to the thread that has it."""

    def __init__(self) -> None:
        self._held = threading.local()

    def acquire(self, blocking: bool = True) -> bool:
        depth = getattr(self._held, "depth", 0)
        if not depth and not HDF5_LOCK.acquire(blocking):
            return False
        self._held.depth = depth + 1
        return True

    def release(self) -> None:
        self._held.depth -= 1
        if not self._held.depth:
            HDF5_LOCK.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def __reduce__(self) -> str:
        return "TURN"  # each process has its own


TURN: Any = _Turn()


def _manager(path: Path, mode: str) -> CachingFileManager:
    import netCDF4

    # HDF5 crashes on text if one of two handles to a file is closed, so all readers share one.
    stat = path.stat() if mode == "r" else None
    shared = stat and (stat.st_ino, stat.st_mtime_ns, stat.st_size)
    # Resolved, as a lazy array opens the file again, perhaps from another working folder.
    return CachingFileManager(
        netCDF4.Dataset, str(path.resolve()), mode=mode, lock=TURN, manager_id=shared
    )


def open_netcdf(path: Path, group: str | None = None) -> xr.Dataset:
    """Undecoded, and with nothing read but its indexes."""
    with TURN:
        manager = _manager(path, "r")
        try:
            store = NetCDF4DataStore(manager, group=group, mode="r", lock=TURN)
            return xr.open_dataset(store, decode_cf=False, cache=False)
        except BaseException:
            manager.close()
            raise


def write_netcdf(
    groups: Mapping[str | None, xr.Dataset], path: Path, computing: Mapping[str, Any]
) -> None:
    """Lay the file out in one turn, then stream lazy arrays to it, each chunk in a turn."""
    loaded = {group: _ready(data, computing) for group, data in groups.items()}
    manager, writer = _manager(path, "w"), ArrayWriter()
    try:
        with TURN:
            for group, data in loaded.items():
                store = NetCDF4DataStore(manager, group=group, mode="w", lock=TURN)
                data.dump_to_store(store, writer=writer)
        writer.sync(chunkmanager_store_kwargs=dict(computing))
    finally:
        manager.close()


def _ready(data: xr.Dataset, computing: Mapping[str, Any]) -> xr.Dataset:
    """Load what encoding would load. Inside the turn, that would wait for its own lock for ever."""
    data = data.copy()
    for variable in data.variables.values():
        if variable.chunks is None:
            variable.load()
        elif variable.dtype.kind not in "biuf":
            variable.load(**computing)
    return data

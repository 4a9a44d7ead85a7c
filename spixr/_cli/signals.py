"""Stopping at once when interrupted, and leaving no temporary files."""

import multiprocessing
import os
import shutil
import signal
import sys

from spixr._io.atomic import OPEN_DRAFTS

_REMOVER = """import shutil, sys
for folder in sys.argv[2:]:
    shutil.rmtree(folder, ignore_errors=True)
sys.exit(int(sys.argv[1]))"""


def stop_cleanly_on_signals() -> None:
    signal.signal(signal.SIGTERM, _stop)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, _stop)


def _stop(number: int, _: object) -> None:
    """Do not unwind: an exception raised while HDF5's lock is held makes closing the file hang."""
    os.write(2, b"\nInterrupted.\n")
    for child in multiprocessing.active_children():
        child.kill()
    folders, code = [str(folder) for folder in OPEN_DRAFTS], 128 + number
    if folders and os.name == "posix":
        # Becoming another program ends the threads that are still writing.
        os.execv(sys.executable, [sys.executable, "-IS", "-c", _REMOVER, str(code), *folders])
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(code)

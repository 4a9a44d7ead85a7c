"""Downloading a publisher's files into a folder that the readers take as it is."""

import gzip
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs
import pooch
import requests

from spixr._errors import SpixrError, check_choice, check_count
from spixr._io.read.problems import check_expansion


class Release(NamedTuple):
    """Gzipped CSV files under one address. Each has `column` in its first line."""

    base_url: str
    files: tuple[str, ...]
    column: bytes


_YEARS = ("1950-2023", "2024-2100")
RELEASES = {
    "wpp2024": Release(
        "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES/",
        (
            *(f"WPP2024_PopulationBySingleAgeSex_Medium_{years}.csv.gz" for years in _YEARS),
            *(
                f"WPP2024_Life_Table_Complete_Medium_{sex}_{years}.csv.gz"
                for sex in ("Female", "Male", "Both")
                for years in _YEARS
            ),
            "WPP2024_Fertility_by_Age1.csv.gz",
        ),
        b"LocID",
    )
}
_MOVED = "if the files have moved, give their folder's address with --base-url"


class _FinalError(Exception):
    """A failure that another try would repeat. Pooch retries only ValueError and its own."""


def fetch(
    name: str,
    folder: Path | None = None,
    *,
    base_url: str | None = None,
    retries: int = 3,
    progress: bool = False,
) -> Path:
    """Download the files of a release that `folder` does not have yet, and return the folder."""
    check_choice("name", name, RELEASES)
    check_count("retries", retries, 0)
    release, base = RELEASES[name], (base_url or RELEASES[name].base_url).rstrip("/") + "/"
    if not base.startswith(("http://", "https://")):
        raise SpixrError(f"--base-url {base_url!r} must start with https:// or http://")
    folder = folder or platformdirs.user_cache_path("spixr") / "data" / name
    # The UN publishes no checksums, so each file is checked by unpacking it.
    registry = dict.fromkeys(release.files)
    store = pooch.create(folder, base, registry=registry, retry_if_failed=retries)

    def download(url: str, target: str, owner: Any) -> None:
        _download(url, target, owner, progress)
        _check(Path(target), url, release.column)

    for file in release.files:
        try:
            store.fetch(file, downloader=download)
        except _FinalError as error:
            raise SpixrError(str(error)) from None
        except (requests.RequestException, ValueError) as error:
            raise SpixrError(
                f"{base}{file}: the download failed ({error}); "
                "run the command again to go on from this file"
            ) from error
    return folder


def _download(url: str, target: str, owner: Any, progress: bool) -> None:
    # With "identity", a server cannot have the client unpack the file on the way.
    headers = {"Accept-Encoding": "identity"}
    try:
        pooch.HTTPDownloader(progress, 2**16, timeout=60, headers=headers)(url, target, owner)
    except requests.HTTPError as error:
        status = error.response.status_code if error.response is not None else 500
        if status < 500 and status not in (408, 429):
            raise _FinalError(f"{url}: the server answered {status}; {_MOVED}") from error
        raise


def _check(path: Path, url: str, column: bytes) -> None:
    """Pooch keeps the file only if this passes, so the folder never holds a bad one."""
    with path.open("rb") as raw:
        start = raw.read(200)
    if start and not start.startswith(b"\x1f"):
        what = "a web page" if start.lstrip().startswith(b"<") else "something else"
        raise _FinalError(f"{url}: the server sent {what} in place of the data; {_MOVED}")
    try:
        with gzip.open(path) as stream:
            header, size = stream.readline(4096), 0
            while piece := stream.read(2**22):
                size += len(piece)
                check_expansion(url, path.stat().st_size, size)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"the file is cut short or damaged: {error}") from error
    except SpixrError as error:
        raise _FinalError(str(error)) from None
    if column not in header:
        raise _FinalError(f"{url}: is not the expected table; {_MOVED}")

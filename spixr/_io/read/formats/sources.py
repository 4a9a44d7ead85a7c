"""From what the user names to the files that it stands for."""

import glob
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from spixr._errors import MissingFileError, SpixrError

OneSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Source: TypeAlias = "OneSource | Iterable[OneSource]"

_SUFFIXES = frozenset(
    """.csv .tsv .tab .txt .dat .gz .bz2 .xz .zip .xls .xlsx .xlsm .xlsb .ods .rda .rdata .rds
    .parquet .pq .nc .nc4 .cdf .zarr""".split()  # noqa: SIM905
)


@dataclass(eq=False)
class File:
    """A path or a DataFrame. One that was only found, not `named`, may be skipped."""

    content: Any
    named: bool = True

    @property
    def where(self) -> str:
        return str(self.content) if isinstance(self.content, Path) else "the DataFrame"

    @property
    def identity(self) -> object:
        return self.content.resolve() if isinstance(self.content, Path) else id(self.content)


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zmetadata"))


def files_of(source: Source) -> list[File]:
    if isinstance(source, pd.DataFrame):
        return [File(source)]
    if isinstance(source, str | os.PathLike):
        return _files_at(os.fspath(source))
    if isinstance(source, list | tuple | set | Iterator):
        return [file for item in source for file in files_of(item)]
    raise SpixrError(
        f"source is a {type(source).__name__}; give a file, a folder, a glob, a DataFrame "
        "or a list of those"
    )


def _files_at(text: str) -> list[File]:
    path = Path(text).expanduser()
    if text and path.exists():
        if not path.is_dir() or is_zarr(path):
            return [File(path)]
        found = list(_walk(path))
        if not found:
            raise MissingFileError(f"{text}: the folder holds no data files")
    else:
        matches = sorted(glob.glob(str(path), recursive=True)) if text else []  # noqa: PTH207
        found = [file for match in matches for file in _walk(Path(match))]
        if not found:
            hint = "; download it first" if "://" in text else ""
            raise MissingFileError(f"{text}: no such file or folder{hint}")
    return [File(file, named=False) for file in found]


def _walk(path: Path) -> Iterator[Path]:
    if not path.is_dir() or is_zarr(path):
        yield path
        return
    for child in sorted(path.iterdir()):
        # HMD's InputDB holds the raw material of the files beside it.
        if child.name.startswith((".", "~$", "__")) or child.name == "InputDB":
            continue
        if child.is_dir():
            if not path.resolve().is_relative_to(child.resolve()):  # a link back up never ends
                yield from _walk(child)
        elif child.suffix.lower() in _SUFFIXES:
            yield child

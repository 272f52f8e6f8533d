"""Writing files safely: never half of one, and never text that runs as a formula."""

import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import pandas as pd

from depm_geo._messages import give
from depm_geo.errors import DepmError

PathLike = str | os.PathLike[str]
T = TypeVar("T")

_WAITS_S = (0.01, 0.03, 0.1, 0.3, 0.6)

# What a GIS leaves beside a file. It describes the old contents, and would corrupt the new.
_COMPANIONS = {
    ".shp": (".qix", ".sbn", ".sbx", ".qpj", ".idm", ".ind", ".shp.xml", ".shp.aux.xml"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm", ".gpkg-journal", ".gpkg.aux.xml"),
    ".nc": (".nc.aux.xml", ".nc.ovr"),
}


@contextmanager
def whole_file(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path to write to; move it into place only once the block has succeeded.

    Whatever else is written beside the scratch path, such as a shapefile's parts, moves with it.
    """
    target = Path(path).expanduser()
    refuse_existing(target, overwrite=overwrite)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # In the target's own folder, because a rename is atomic only within one disk.
        scratch = _new_folder(target.parent)
        try:
            yield scratch / target.name
            written = sorted(scratch.iterdir())
            for part in written:
                refuse_existing(target.with_name(part.name), overwrite=overwrite)
                with patiently(part.open, "rb+") as handle:
                    os.fsync(handle.fileno())
            _move_all(written, target.parent)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise DepmError(
            f"Could not write {target}: {error.strerror or error}. "
            "Close the file if another program has it open, or choose another place."
        ) from error


def refuse_existing(target: Path, *, overwrite: bool) -> None:
    """Refuse to replace a file unless asked to, and a folder at all."""
    if target.is_dir():
        raise DepmError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise DepmError(
            f"{target} already exists. Choose another name.", give("To replace it", overwrite=True)
        )


def patiently(action: Callable[..., T], *arguments: object) -> T:
    """Try for a second: Windows refuses a file while a scanner or another window looks at it."""
    for wait_s in _WAITS_S:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(wait_s)
    return action(*arguments)


def spreadsheet_safe(table: pd.DataFrame) -> pd.DataFrame:
    """A copy for CSV, with an apostrophe before any text that a spreadsheet would run."""

    def guard(value: object) -> object:
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    safe = table.copy()
    for name in safe.select_dtypes(include=["object", "string", "category"]):
        safe[name] = safe[name].map(guard)
    return safe.rename(columns=guard)


def _new_folder(parent: Path) -> Path:
    """Not by mkdtemp: on Windows its files stay private to their author, even once moved."""
    folder = parent / f".depm-{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    return folder


def _stale_companions(parts: list[Path], folder: Path) -> list[Path]:
    named = {
        (part.stem, ending) for part in parts for ending in _COMPANIONS.get(part.suffix.lower(), ())
    }
    found = (folder / (stem + each) for stem, ending in named for each in (ending, ending.upper()))
    return [file for file in found if file.is_file()]


def _move_all(parts: list[Path], folder: Path) -> None:
    """Move every part or none: Windows may hold just one of a shapefile's parts open."""
    stale = _stale_companions(parts, folder)
    if len(parts) == 1 and not stale:
        _move(parts[0], folder)
        return
    old = _new_folder(folder)
    placed = []
    try:
        for file in (*stale, *(folder / part.name for part in parts)):
            if file.exists():  # where case is ignored, two spellings were the one file
                _move(file, old)
        for part in parts:
            placed.append(_move(part, folder))
    except BaseException:
        _put_back(old, placed)
        raise
    shutil.rmtree(old, ignore_errors=True)


def _put_back(old: Path, placed: list[Path]) -> None:
    try:
        for new in placed:
            patiently(new.unlink)
        for kept in list(old.iterdir()):
            _move(kept, old.parent)
    except OSError as error:
        raise DepmError(
            f"Could not replace the files in {old.parent}: {error.strerror or error}. The earlier "
            f"ones are in {old}. Close any program that has them open, and write them again."
        ) from error
    shutil.rmtree(old, ignore_errors=True)


def _move(file: Path, folder: Path) -> Path:
    return patiently(file.replace, folder / file.name)

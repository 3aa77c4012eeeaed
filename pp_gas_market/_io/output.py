"""Output files, written so that a failure leaves the earlier output whole."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .files import PathLike, bad_file
from .signals import HeldSignals

_MANIFEST = ".pp_gas_market.json"


def write_text(path: PathLike, text: str) -> None:
    with replacing(Path(path).parent, remember=False) as folder:
        (folder / Path(path).name).write_text(text, encoding="utf-8", errors="replace")


@contextmanager
def replacing(folder: Path, inputs: tuple[PathLike, ...] = (), remember: bool = True) -> Iterator[Path]:
    """A staging folder whose files all replace those in `folder`, or none does.

    Files of the last run that this one lacks are removed, so that two runs never mix. Other files stay. Ctrl-C and
    SIGTERM break off the writing, but wait for the swap and the tidying up.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with HeldSignals() as signals, _staging(folder) as (new, old):
            with signals.let_through():
                yield new
            names = sorted(file.relative_to(new).as_posix() for file in new.rglob("*") if file.is_file())
            stale = remembered(folder) if remember else []
            if remember:
                (new / _MANIFEST).write_text(json.dumps(names))
                names.append(_MANIFEST)
            for name in names:
                check_replaceable(folder / name, inputs)
            _swap(folder, new, old, names, [name for name in stale if not _is_input(folder / name, inputs)])
    except OSError as error:
        raise bad_file(folder, f"cannot be written ({error.strerror})") from None


def check_replaceable(path: Path, inputs: tuple[PathLike, ...]) -> None:
    if _is_input(path, inputs) or os.path.isdir(path):
        raise bad_file(path, "is an input or a folder, and would be overwritten: choose another place")


def _is_input(path: Path, inputs: tuple[PathLike, ...]) -> bool:
    """Names do not tell, as some disks ignore the letter case."""
    return os.path.exists(path) and any(os.path.exists(each) and os.path.samefile(path, each) for each in inputs)


@contextmanager
def _staging(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Folders for the new files and the old. They stay only if old files could not be put back."""
    work = Path(tempfile.mkdtemp(dir=folder, prefix=".writing-"))
    new, old = work / "new", work / "old"
    try:
        new.mkdir()
        yield new, old
    except BaseException as error:
        if any(path.is_file() for path in old.rglob("*")):
            raise bad_file(
                folder, f"cannot be written, nor put back as it was: the earlier files are in {old}"
            ) from error
        shutil.rmtree(work, ignore_errors=True)
        raise
    shutil.rmtree(work, ignore_errors=True)


def remembered(folder: Path) -> list[str]:
    """The files of the last run."""
    with suppress(OSError, ValueError, TypeError):
        names = json.loads((folder / _MANIFEST).read_text())
        return [
            name
            for name in names
            if not Path(name).anchor
            and ".." not in Path(name).parts
            and (folder / name).is_file()
            and folder.resolve() in (folder / name).resolve().parents
        ]
    return []


def _swap(folder: Path, new: Path, old: Path, names: list[str], stale: list[str]) -> None:
    moves = [(folder / name, old / name) for name in sorted({*names, *stale}) if (folder / name).is_file()]
    moves += [(new / name, folder / name) for name in names]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if os.path.lexists(target):
                with suppress(OSError):
                    shutil.move(target, source)
        _remove_empty_folders(folder, names)
        raise
    _remove_empty_folders(folder, stale)


def _remove_empty_folders(folder: Path, names: list[str]) -> None:
    for parent in {(folder / name).parent for name in names} - {folder}:
        with suppress(OSError):
            parent.rmdir()

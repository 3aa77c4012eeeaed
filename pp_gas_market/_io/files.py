"""What all file readers share: the size limit, and errors that name the file."""

import os
import zipfile
from importlib import import_module
from pathlib import Path
from typing import Any

from .._errors import InputError

MAX_FILE_BYTES = 500_000_000

PathLike = str | os.PathLike[str]


def bad_file(path: PathLike, problem: str) -> InputError:
    return InputError(f"{os.fspath(path)}: {problem}")


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if Path(path).is_dir():
            raise bad_file(path, "is a folder, not a file")
        size = Path(path).stat().st_size
        with open(path, "rb") as file:
            content = b"" if size > limit else file.read(limit + 1)
    except OSError as error:
        raise bad_file(path, f"cannot be read ({error.strerror})") from None
    if max(size, len(content)) > limit:
        raise bad_file(path, f"is larger than the limit of {limit // 10**6} MB")
    if not content.strip():
        raise bad_file(path, "is empty")
    return content


def decoded(path: PathLike, content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, and otherwise the Western Windows code page."""
    marks = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
    encodings = [encoding for mark, encoding in marks.items() if content.startswith(mark)][:1]
    start = content[:2000]
    for zeros, others, encoding in [(start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")]:
        if not encodings and zeros.count(0) > len(zeros) / 2 > others.count(0):
            encodings = [encoding]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise bad_file(path, "is not a text file, or is cut off in the middle of a character")


def check_unpacked_size(path: PathLike, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise bad_file(path, f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB")


def extra(module: str, path: PathLike) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise bad_file(path, f'this kind of file needs {module}: pip install "pp_gas_market[files]"') from None

"""What all file readers share: the size limit, and errors that name the file."""

import os
import zipfile
from collections.abc import Collection
from pathlib import Path

from .._errors import InputError

MAX_FILE_BYTES = 500_000_000
_HEADER_BYTES = 200_000
_CODE_PAGES = tuple(f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950))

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


def decoded(path: PathLike, content: bytes, names: Collection[str] = ()) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, and otherwise a Windows code page.

    That is the one which spells most of the `names`, in lower case, and failing that the Western one.
    """
    marks = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
    encodings = [encoding for mark, encoding in marks.items() if content.startswith(mark)][:1]
    start = content[:2000]
    for zeros, others, encoding in [(start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")]:
        if not encodings and zeros.count(0) > len(zeros) / 2 > others.count(0):
            encodings = [encoding]
    try:
        text = content.decode(encodings[0] if encodings else "utf-8-sig")
    except UnicodeDecodeError:
        text = "\0" if encodings else content.decode(_code_page(content[:_HEADER_BYTES], names), "replace")
    if "\0" in text:
        raise bad_file(path, "is not a text file, or is cut off in the middle of a character")
    return text


def _code_page(start: bytes, names: Collection[str]) -> str:
    def spelt(code_page: str) -> int:
        text = start.decode(code_page, "replace").casefold()
        return sum(name in text for name in names if not name.isascii())

    return max(_CODE_PAGES, key=spelt)


def check_unpacked_size(path: PathLike, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise bad_file(path, f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB")

"""Workbooks, written directly.

openpyxl and XlsxWriter round numbers to 16 digits, and take over ten times as long: minutes for a year of results.
"""

import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from .._arrays import Floats
from .cells import each_once, number_rows, number_texts, row_batches

MOST_ROWS, MOST_COLUMNS, _LONGEST_TITLE = 1_048_576, 16_384, 31
# Past 2 GB, zipfile writes a sheet only in a form that Excel may refuse.
MOST_CELLS = 40_000_000
_LONGEST_TEXT_BYTES = 2 * 32_767  # in UTF-16
_NOT_IN_TITLE = re.compile(r"[\[\]:*?/\\\t\n\r]|^'|'$")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_START = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_TEXT, _HEADER, _NOTE = 1, 2, 3  # places in cellXfs
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="3"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font>'
    '<font><sz val="9"/><color rgb="FF5F6368"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="4">'
    '<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '<xf numFmtId="49" fontId="1" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>'
    '<xf numFmtId="0" fontId="2" fillId="0" borderId="0" xfId="0" applyFont="1" applyAlignment="1">'
    '<alignment vertical="top" wrapText="1"/></xf></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


@dataclass
class Page:
    """One sheet. The rows of notes above and below its header stay in view with it."""

    title: str
    header: Sequence[Any]
    columns: Sequence[Any]  # an array or a list for each of the first headers
    above: Sequence[str] = ()
    below: Sequence[str] = ()
    n_keys: int = 1  # the leading columns that stay in view
    text_columns: set[int] = field(default_factory=set)  # What is typed there stays text too.
    numbers: Floats | None = None  # [rows, the remaining headers]


def writable(text: str) -> str:
    """As far as a cell can hold it."""
    return _NOT_IN_XML.sub(" ", text).encode("utf-16-le")[:_LONGEST_TEXT_BYTES].decode("utf-16-le", "ignore")


def write_workbook(path: Path, pages: Iterable[Page], kind: str) -> None:
    """`kind` marks the file as ours, until a spreadsheet program saves it."""
    strings: dict[str, int] = {}
    titles: list[str] = []
    filters: dict[int, str] = {}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = kind.encode()
        for page in pages:
            titles.append(_free_title(page.title, titles))
            with archive.open(f"xl/worksheets/sheet{len(titles)}.xml", "w") as file:
                file.write("".join(_head(page, strings)).encode())
                for rows in row_batches(len(page.columns[0]), len(page.header)):
                    file.write(_rows(page, rows, strings))
                end = "</sheetData>"
                if page.below:  # Without a filter, sorting would take the rows of notes for data.
                    filters[len(titles) - 1] = _filtered_cells(page)
                    end += f'<autoFilter ref="{_filtered_cells(page).replace("$", "")}"/>'
                file.write(f"{end}</worksheet>".encode())
        for name, text in _other_parts(titles, filters, strings).items():
            archive.writestr(name, _START + text)


def is_untouched(path: Path, kind: str) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.comment == kind.encode()
    return False


def _free_title(wanted: str, taken: list[str]) -> str:
    ends, used = ["", *(f" {count + 2}" for count in range(len(taken)))], {title.casefold() for title in taken}
    titles = (_NOT_IN_TITLE.sub("_", writable(wanted)[: _LONGEST_TITLE - len(end)] + end) for end in ends)
    return next(title for title in titles if title.casefold() not in used)


def _cell(value: Any, style: int, strings: dict[str, int]) -> bytes:
    """Text is never a formula, a date or a number, whatever it looks like. Infinity is text."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return b"<c><v>%r</v></c>" % float(value)
    if isinstance(value, bool | np.bool_):
        return b'<c t="b"><v>%d</v></c>' % int(value)
    if isinstance(value, int | np.integer):
        return b"<c><v>%d</v></c>" % int(value)
    if value is None or value == "" or value != value:
        return b'<c s="%d"/>' % style if style else b"<c/>"
    return b'<c s="%d" t="s"><v>%d</v></c>' % (style or _TEXT, strings.setdefault(str(value), len(strings)))


def _letters(column: int) -> str:
    """Of a column that is counted from 1."""
    return _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def _filtered_cells(page: Page) -> str:
    first = 2 + bool(page.above)
    return f"$A${first}:${_letters(len(page.header))}${first + len(page.columns[0])}"


def _head(page: Page, strings: dict[str, int]) -> Iterator[str]:
    head = [(row, style) for row, style in [(page.above, _NOTE), (page.header, _HEADER), (page.below, _NOTE)] if row]
    corner = f"{_letters(page.n_keys + 1)}{len(head) + 1}"
    split = f'xSplit="{page.n_keys}" ySplit="{len(head)}" topLeftCell="{corner}" activePane="bottomRight"'
    yield f'{_START}<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0"><pane {split} state="frozen"/>'
    yield "</sheetView></sheetViews><cols>"
    for place, (title, cells) in enumerate(zip_longest(page.header, page.columns, fillvalue=())):
        longest = max(len(cell) if isinstance(cell, str) else 0 for cell in [title, *cells[:50]])
        width, style = min(max(longest + 2, 20 if page.above else 12), 60), _TEXT * (place in page.text_columns)
        yield f'<col min="{place + 1}" max="{place + 1}" width="{width}" style="{style}" customWidth="1"/>'
    yield "</cols><sheetData>"
    for line, (row, style) in enumerate(head, start=1):
        height = ' ht="100" customHeight="1"' * (row is page.above and page.numbers is None)
        yield f'<row r="{line}"{height}>{b"".join(_cell(value, style, strings) for value in row).decode()}</row>'


def _rows(page: Page, rows: slice, strings: dict[str, int]) -> bytes:
    columns = [
        _column(cells[rows], _TEXT * (place in page.text_columns), strings) for place, cells in enumerate(page.columns)
    ]
    if page.numbers is not None and np.isinf(page.numbers[rows]).any():
        columns += [_column(cells, 0, strings) for cells in page.numbers[rows].T]
    elif page.numbers is not None:
        columns.append(_number_cells(number_rows(page.numbers[rows])))
    lines = enumerate(zip(*columns, strict=True), rows.start + 2 + bool(page.above) + bool(page.below))
    return b"".join([b'<row r="%d">%b</row>' % (line, b"".join(cells)) for line, cells in lines])


def _column(cells: Any, style: int, strings: dict[str, int]) -> list[bytes]:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf" and not np.isinf(cells).any():
        return _number_cells(number_texts(cells))
    return each_once(cells, partial(_cell, style=style, strings=strings))


def _number_cells(texts: list[bytes]) -> list[bytes]:
    """Each text holds numbers with commas between them."""
    cells = b"<c><v>%b</v></c>" % b"</v></c>\n<c><v>".join(texts).replace(b",", b"</v></c><c><v>")
    return cells.replace(b"<c><v></v></c>", b"<c/>").split(b"\n")


def _other_parts(titles: list[str], filters: dict[int, str], strings: dict[str, int]) -> dict[str, str]:
    parts = [(f"worksheets/sheet{place + 1}.xml", "worksheet") for place in range(len(titles))]
    parts += [("styles.xml", "styles"), ("sharedStrings.xml", "sharedStrings")]
    kinds = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for name, kind in [("workbook.xml", "sheet.main"), *parts]
    )
    sheets = "".join(
        f'<sheet name={quoteattr(title)} sheetId="{place}" r:id="rId{place}"/>'
        for place, title in enumerate(titles, start=1)
    )
    quoted = [escape(title.replace("'", "''")) for title in titles]
    names = "".join(  # Spreadsheet programs keep a filter's cells under this name, and sort by it.
        f'<definedName name="_xlnm._FilterDatabase" localSheetId="{place}" hidden="1">'
        f"'{quoted[place]}'!{cells}</definedName>"
        for place, cells in filters.items()
    )
    defined = f"<definedNames>{names}</definedNames>" * bool(names)
    texts = (escape(_LOOKS_ESCAPED.sub("_x005F_", writable(text))) for text in strings)
    items = "".join(f'<si><t xml:space="preserve">{text}</t></si>' for text in texts)
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{kinds}</Types>',
        "_rels/.rels": _relations([("xl/workbook.xml", "officeDocument")]),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{sheets}</sheets>{defined}</workbook>",
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/styles.xml": _STYLES,
        "xl/sharedStrings.xml": f"<sst {_MAIN}>{items}</sst>",
    }


def _relations(parts: list[tuple[str, str]]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{place}" Type="{_RELATION}/{kind}" Target="{name}"/>'
        for place, (name, kind) in enumerate(parts, start=1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'

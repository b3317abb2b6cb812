"""Excel workbooks."""

import datetime
import math
import pickle
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import chain, groupby
from pathlib import Path
from typing import IO, Any

from canondb.errors import FormatError, LimitError
from canondb.extras import require
from canondb.files import temporary_folder
from canondb.formats.columns import AmbiguityError
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_COLUMNS, MAX_WORKBOOK_BYTES, MIB, shown
from canondb.formats.table import Rows, read_table
from canondb.formats.values import as_text

_MOST_ROWS = 2**20
_LONGEST_CELL = 32_767


def sniff(source: Input) -> bool:
    return source.magic.startswith(b"PK\x03\x04")


def read(source: Input) -> Iterator[Run]:
    """Read the sheet that was asked for, or else the first one that has structures."""
    require("python_calamine", "tables", "Reading a workbook")
    file = source.seekable()
    _check_archive(file, source.name)
    wanted = source.options.sheet
    chosen, passed = None, []
    refusals: list[FormatError] = []
    with closing(_sheets(file, source)) as blocks:
        for sheet, group in groupby(blocks, lambda block: block[0]):
            if chosen is not None or (wanted is not None and sheet.casefold() != wanted.casefold()):
                passed.append(sheet)
                continue
            runs = read_table(source, (rows for _, rows in group), typed=True)
            try:
                first = [next(run for run in runs if run.batch)]
            except StopIteration:
                continue
            except FormatError as error:
                refusals.append(error)
                passed += [sheet] * isinstance(error, AmbiguityError)
                continue
            chosen = sheet
            yield from chain(first, runs)
    others = ", ".join(map(shown, passed[:10]))
    if chosen is None and refusals:
        raise refusals[0]
    if chosen is None and wanted is not None:
        raise FormatError(f"{source.name} has no rows on a sheet {wanted!r}. It has {others}.")
    if passed and wanted is None:
        source.warn(
            f"{source.name}: only the sheet {shown(chosen)} is read, not {others}. "
            "Give --sheet to read another."
        )


def _check_archive(file: IO[bytes], name: str) -> None:
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise FormatError(
            f"{name} is truncated, damaged, protected by a password or no xlsx file ({error})."
        ) from error
    if not any("workbook." in member.filename for member in members):
        raise FormatError(f"{name} is a zip archive, but no workbook. Unpack it first.")
    if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
        raise _too_large(name)


def _too_large(name: str) -> LimitError:
    return LimitError(
        f"{name} needs more than {MAX_WORKBOOK_BYTES // MIB} MiB, the limit for a workbook. "
        "Delete any stray cells far outside the table, or save it as CSV."
    )


def _sheets(file: IO[bytes], source: Input) -> Generator[tuple[str, Rows], None, None]:
    """Yield the rows of every sheet that has any, as a child process sends them."""
    script = Path(__file__).with_name("xlsx_child.py")
    child = subprocess.Popen(
        [sys.executable, "-P", str(script), str(MAX_WORKBOOK_BYTES), *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is for the parent, which then ends the child.
    )
    assert child.stdin is not None and child.stdout is not None
    try:
        with suppress(BrokenPipeError), child.stdin:
            file.seek(0)
            shutil.copyfileobj(file, child.stdin)
        with suppress(EOFError, pickle.UnpicklingError):
            while (message := pickle.load(child.stdout)) is not None:
                if isinstance(message, str) and "limit" in message:
                    break  # calamine's own limit on cells is above ours.
                if isinstance(message, str):
                    raise FormatError(f"{source.name} cannot be read as a workbook ({message}).")
                sheet, positions, cells, fraction = message
                source.advance(fraction)
                yield sheet, Rows(positions, cells, cells)
            if message is None:
                return
        raise _too_large(source.name)
    finally:
        child.kill()
        child.stdout.close()
        child.wait()


def write_rows(
    columns: Sequence[str], rows: Callable[[], Iterable[Sequence[Any]]], out: IO[bytes]
) -> None:
    """Write a table. Text is written as text, so nothing in it becomes a formula or a link."""
    xlsxwriter = require("xlsxwriter", "tables", "Writing a workbook")
    if len(columns) > MAX_COLUMNS:
        raise FormatError(f"A worksheet holds {MAX_COLUMNS:,} columns, and there are more.")
    with temporary_folder() as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = xlsxwriter.Workbook(out, options)
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        # With the text format, a cell stays text even after someone edits it.
        text, bold = book.add_format({"num_format": "@"}), book.add_format({"bold": True})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        with closing(sheet.row_data_fh):
            for row, cells in enumerate(chain([columns], rows())):
                if row == _MOST_ROWS:
                    raise FormatError(f"A worksheet holds {row:,} rows. Write CSV or Parquet.")
                for column, cell in enumerate(cells):
                    if isinstance(cell, bool):
                        sheet.write_boolean(row, column, cell)
                    elif _is_exact_number(cell):
                        sheet.write_number(row, column, cell)
                    elif isinstance(cell, datetime.date) and not getattr(cell, "tzinfo", None):
                        timed = isinstance(cell, datetime.datetime)
                        sheet.write_datetime(row, column, cell, moment if timed else day)
                    elif content := as_text(cell):
                        _write_text(sheet, row, column, content, text if row else bold)
            try:
                book.close()
            except xlsxwriter.exceptions.FileCreateError as error:
                raise error.args[0] from None


def _is_exact_number(cell: Any) -> bool:
    """Return whether `cell` is a number that a spreadsheet, with its 15 digits, can hold."""
    return (type(cell) is float and math.isfinite(cell)) or (type(cell) is int and abs(cell) < 1e15)


def _write_text(sheet: Any, row: int, column: int, content: str, style: Any) -> None:
    if len(content) > _LONGEST_CELL:
        raise FormatError(
            f"Row {row + 1:,} has a cell of {len(content):,} characters, but a worksheet holds "
            f"{_LONGEST_CELL:,}. Write CSV or Parquet."
        )
    if content.startswith("<r>") and content.endswith("</r>"):
        content += " "  # XlsxWriter would take it for markup of its own, and not escape it.
    sheet.write_string(row, column, content, style)

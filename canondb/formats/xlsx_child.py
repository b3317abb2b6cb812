"""A script that reads a workbook from standard input and sends its rows to standard output.

calamine lays out a whole sheet in memory, gaps included, and aborts the process if it cannot. A
few bytes can ask for gigabytes, so it runs here, under a memory limit, and not in the caller.

Arguments: the limit in bytes, and then the caller's `sys.path`. Messages are pickles: tuples of
sheet, row numbers, rows and progress; text for an error; and None at the end.
"""

import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

_CELLS_AT_ONCE = 2**14


def _plain(cell: Any) -> Any:
    if type(cell) is str:
        return cell if "\nM  END" in cell else cell.strip()
    # A workbook stores every number as a float, but an id of 7 is not to become "7.0".
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 1e18 else cell


def _messages() -> Iterator[tuple[str, list[int], list[list[Any]], float]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.start is None or sheet.end is None:
            continue
        positions, rows, cells = [], [], 0
        # The iterator pads above the first filled row, but not left of the first filled column.
        margin = [""] * sheet.start[1]
        for position, row in enumerate(sheet.iter_rows(), 1):
            if row.count("") == len(row):
                continue
            while row[-1] == "":
                row.pop()
            positions.append(position)
            rows.append(margin + list(map(_plain, row)))
            if (cells := cells + len(rows[-1])) > _CELLS_AT_ONCE:
                yield about.name, positions, rows, position / (sheet.end[0] + 1)
                positions, rows, cells = [], [], 0
        if rows:
            yield about.name, positions, rows, 1.0


def main() -> None:
    limit, sys.path[:] = int(sys.argv[1]), sys.argv[2:]
    # Windows has no such limits, and elsewhere the one in force may be lower already.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    ending = None
    try:
        for message in _messages():
            pickle.dump(message, sys.stdout.buffer)
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # A panic in calamine is no Exception.
        ending = str(error)[:200]
    pickle.dump(ending, sys.stdout.buffer)


if __name__ == "__main__":
    main()

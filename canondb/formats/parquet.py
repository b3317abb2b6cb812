"""Parquet tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import IO, Any

from canondb.errors import CanonDBError, FormatError, LimitError
from canondb.extras import require
from canondb.formats.columns import SAMPLE_ROWS, find_layout
from canondb.formats.input import Frame, Input, Run
from canondb.formats.limits import MAX_RECORD_BYTES, MAX_UNPACK_BYTES, MIB
from canondb.formats.lookahead import Lookahead
from canondb.formats.table import RecordMaker, Rows, check_width, sample_of, trimmed
from canondb.formats.values import as_text

_CELLS_AT_ONCE = 2**16
_ROWS_PER_GROUP = 2**16


def sniff(source: Input) -> bool:
    return source.magic.startswith(b"PAR1") and not source.magic[4:8].isalnum()


def _modules() -> tuple[Any, Any]:
    return require("pyarrow", "tables", "Parquet"), require("pyarrow.parquet", "tables", "Parquet")


def read(source: Input) -> Iterator[Run]:
    arrow, parquet = _modules()
    stream = source.seekable()
    try:
        file = parquet.ParquetFile(stream)
        schema = file.schema_arrow
        check_width(len(schema), source.name)
        # Left as dictionaries, repeated long texts take their room once.
        texts = [f.name for f in schema if f.type in (arrow.string(), arrow.large_string())]
        unique = len(set(schema.names)) == len(schema)
        file = parquet.ParquetFile(stream, read_dictionary=texts if unique else None)
    except (arrow.ArrowException, OSError, ValueError) as error:
        if isinstance(error, CanonDBError):
            raise
        raise _unreadable(source, error) from error
    if not schema.names:
        return
    blocks = Lookahead(_rows(source, file, arrow))
    titles = [title.strip() for title in schema.names]
    sample = [cells for _, cells, _ in sample_of(blocks)][:SAMPLE_ROWS]
    layout = find_layout([titles, *sample], source, header=0)
    source.frame = Frame("", "", layout.columns, layout.structure, layout.name, schema)
    maker = RecordMaker(source, layout, None, typed=True, strict=True)
    for block in blocks:
        yield from maker.runs(block)


def _unreadable(source: Input, error: Exception) -> FormatError:
    return FormatError(f"{source.name} is truncated, damaged or not Parquet ({error}).")


def _rows(source: Input, file: Any, arrow: Any) -> Iterator[Rows]:
    done = 0
    size = max(1, min(1024, _CELLS_AT_ONCE // len(file.schema_arrow)))
    try:
        for group in range(file.num_row_groups):
            _check_group(source, file.metadata.row_group(group), group)
            for batch in file.iter_batches(size, row_groups=[group], use_threads=False):
                cells = list(
                    zip(*(arrow_values(column, arrow) for column in batch.columns), strict=True)
                )
                raw = [(batch, index) for index in range(len(cells))]
                yield Rows(range(done + 1, done + len(cells) + 1), cells, raw)
                done += len(cells)
                source.advance(done / max(done, file.metadata.num_rows, 1))
    except MemoryError:
        raise LimitError(f"{source.name}: the rows after {done:,} do not fit in memory.") from None
    except (arrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise _unreadable(source, error) from error


def _check_group(source: Input, group: Any, number: int) -> None:
    """Refuse rows that are too large to unpack, by the sizes that the file declares."""
    columns = [group.column(i) for i in range(group.num_columns)]
    rows = max(1, group.num_rows)
    values_per_row = sum(column.num_values for column in columns) / rows
    if group.total_byte_size / rows > MAX_RECORD_BYTES or values_per_row > _CELLS_AT_ONCE:
        raise LimitError(f"{source.name}: the rows of group {number + 1} are too large to read.")
    if max(column.total_uncompressed_size for column in columns) > MAX_UNPACK_BYTES:
        raise LimitError(
            f"{source.name}: a column of row group {number + 1} unpacks to over "
            f"{MAX_UNPACK_BYTES // MIB} MiB, which is the limit. Write smaller row groups."
        )


def arrow_values(column: Any, arrow: Any) -> list[Any]:
    """Return an Arrow array's cells."""
    if arrow.types.is_dictionary(column.type):
        used = column.indices.unique()
        shared = dict(
            zip(used.to_pylist(), arrow_values(column.dictionary.take(used), arrow), strict=True)
        )
        return [shared[index] for index in column.indices.to_pylist()]
    if getattr(column.type, "unit", None) == "ns":
        column = column.cast(arrow.string())  # Python's times stop at microseconds.
    try:
        values = column.to_pylist()
    except (ValueError, OverflowError):  # A time, perhaps inside a list, that Python cannot hold.
        values = column.cast(_without_times(column.type, arrow)).to_pylist()
    return trimmed(values)


def _without_times(kind: Any, arrow: Any) -> Any:
    """Return an Arrow type with text in place of each date, time and duration in it."""
    types = arrow.types
    if types.is_struct(kind):
        return arrow.struct([field.with_type(_without_times(field.type, arrow)) for field in kind])
    if types.is_map(kind):
        return arrow.map_(*(_without_times(t, arrow) for t in (kind.key_type, kind.item_type)))
    if types.is_nested(kind):
        return arrow.large_list(_without_times(kind.value_type, arrow))
    return arrow.string() if types.is_temporal(kind) else kind


def write_rows(
    columns: Sequence[str], rows: Callable[[], Iterable[Sequence[Any]]], out: IO[bytes]
) -> None:
    """Write a table. `rows` is called twice: first to find each column's type."""
    arrow, parquet = _modules()
    kinds: list[set[type]] = [set() for _ in columns]
    for row in rows():
        for found, cell in zip(kinds, row, strict=True):
            if cell is not None:
                found.add(str if type(cell) is int and abs(cell) > 2**53 else type(cell))
    typed: dict[tuple[type, ...], Any] = {
        (int,): arrow.int64(),
        (float,): arrow.float64(),
        (bool,): arrow.bool_(),
    }
    types = [typed.get(tuple(k - {int} if float in k else k), arrow.string()) for k in kinds]
    schema = arrow.schema(list(zip(columns, types, strict=True)))
    with parquet.ParquetWriter(out, schema) as writer:
        remaining = iter(rows())
        while chunk := list(islice(remaining, max(1, 4 * _CELLS_AT_ONCE // len(columns)))):
            arrays = [
                [None if cell is None else as_text(cell) for cell in cells]
                if kind == arrow.string()
                else cells
                for cells, kind in zip(zip(*chunk, strict=True), types, strict=True)
            ]
            writer.write_table(arrow.table(arrays, schema=schema))


def _taken(batch: Any, indices: list[int], schema: Any, arrow: Any) -> Any:
    """Return some rows of a batch, with the types that the file gives them."""
    columns = []
    for column, field in zip(batch.columns, schema, strict=True):
        try:
            column = column.take(indices)
        except arrow.ArrowNotImplementedError:  # As for string views, also inside other types.
            column = arrow.concat_arrays([column.slice(index, 1) for index in indices])
        columns.append(column if column.type == field.type else column.cast(field.type))
    return arrow.RecordBatch.from_arrays(columns, schema=schema)


def extend_rows(
    schema: Any,
    titles: Sequence[str],
    runs: Iterable[tuple[Sequence[tuple[Any, int]], Sequence[Sequence[str | None]]]],
    out: IO[bytes],
) -> None:
    """Write rows as they were read, with further columns of text, which each run brings along."""
    arrow, _ = _modules()
    wider = arrow.schema([*schema, *((title, arrow.string()) for title in titles)], schema.metadata)

    def rows() -> Iterator[tuple[Any, int]]:
        for raw, columns in runs:
            for own, span in _pieces(raw, schema, arrow):
                more = [column[span] for column in columns]
                batch = arrow.RecordBatch.from_arrays([*own, *more], schema=wider)
                yield from ((batch, index) for index in range(len(batch)))

    copy_rows(wider, rows(), out)


def with_column(
    schema: Any, at: int, raw: Sequence[tuple[Any, int]], texts: Sequence[str]
) -> Iterator[tuple[Any, int]]:
    """Yield rows as they were read, but with these texts in one column."""
    arrow, _ = _modules()
    for columns, span in _pieces(raw, schema, arrow):
        columns[at] = arrow.array(texts[span], schema.types[at])
        batch = arrow.RecordBatch.from_arrays(columns, schema=schema)
        yield from ((batch, index) for index in range(len(batch)))


def _pieces(
    raw: Iterable[tuple[Any, int]], schema: Any, arrow: Any
) -> Iterator[tuple[list[Any], slice]]:
    """Yield the columns of the rows that come from one batch, and where in `raw` these are."""
    done = 0
    for _, group in groupby(raw, lambda row: id(row[0])):
        batches, indices = zip(*group, strict=True)
        columns = _taken(batches[0], list(indices), schema, arrow).columns
        yield columns, slice(done, done := done + len(indices))


def copy_rows(schema: Any, raw: Iterable[tuple[Any, int]], out: IO[bytes]) -> None:
    """Write rows as they were read, with the types that they had."""
    arrow, parquet = _modules()
    with parquet.ParquetWriter(out, schema) as writer:
        held: list[Any] = []
        for _, group in groupby(raw, lambda row: id(row[0])):
            rows = list(group)
            held.append(_taken(rows[0][0], [index for _, index in rows], schema, arrow))
            if sum(map(len, held)) >= _ROWS_PER_GROUP or len(held) > 1000:
                writer.write_table(arrow.Table.from_batches(held, schema))
                held = []
        writer.write_table(arrow.Table.from_batches(held, schema))

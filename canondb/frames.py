"""The frames and columns of pandas, polars and Arrow, none of which is required.

An object of a library that nobody has imported cannot exist, so only making a frame imports one.
"""

import importlib
import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from canondb.errors import MissingExtraError, UsageError

_FRAMES = {
    "pandas": ("DataFrame",),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch", "RecordBatchReader"),
}
_COLUMNS = {
    "pandas": ("Series", "Index"),
    "polars": ("Series",),
    "pyarrow": ("Array", "ChunkedArray"),
}


def _library(value: object, classes: Mapping[str, Sequence[str]]) -> str | None:
    for library, names in classes.items():
        if any(isinstance(value, getattr(sys.modules.get(library), name, ())) for name in names):
            return library
    return None


def frame_library(value: object) -> str | None:
    """Return the library whose frame `value` is."""
    return _library(value, _FRAMES)


def plain(items: Any) -> Any:
    """Return a library's column as a list of Python's values, and anything else as it is."""
    match _library(items, _COLUMNS):
        case None:
            return items
        case "pyarrow":
            return items.to_pylist()
    return items.to_list()


def index_of(items: Any) -> Any:
    """Return the index of a pandas Series, and None for anything else."""
    return getattr(items, "index", None) if _library(items, _COLUMNS) == "pandas" else None


def column_like(model: Any, name: str, texts: list[str | None]) -> Any:
    """Return texts as a column of the library that `model` is from, or else as they are."""
    library = _library(model, _COLUMNS)
    module: Any = sys.modules.get(library or "")
    match library:
        case "pandas":
            return module.Series(texts, index=index_of(model), name=name, dtype=object)
        case "polars":
            return module.Series(name, texts, dtype=module.String)
        case "pyarrow":
            return module.array(texts, module.string())
    return texts


def make_frame(columns: Mapping[str, list[Any]], library: str, index: Any = None) -> Any:
    """Return a frame of JSON's values. `index` is for pandas."""
    name = {"pandas": "pandas", "polars": "polars", "arrow": "pyarrow", "pyarrow": "pyarrow"}
    if not isinstance(library, str) or library not in name:
        raise UsageError(f"A frame is for 'pandas', 'polars' or 'arrow', not {library!r:.60}.")
    try:
        module = importlib.import_module(name[library])
    except ImportError as error:
        raise MissingExtraError(
            f"This frame needs {name[library]}, which cannot be imported ({error}). "
            f"Run pip install {name[library]}."
        ) from error
    if library == "pandas":
        frame = module.DataFrame({t: _for_pandas(module, cells) for t, cells in columns.items()})
        return frame if index is None else frame.set_axis(index)
    typed = {title: _of_one_type(cells) for title, cells in columns.items()}
    return module.DataFrame(typed) if library == "polars" else module.table(typed)


def _types(cells: list[Any]) -> set[type]:
    """Return the types of the cells that are filled. An integer past 64 bits counts as `object`."""
    types = set(map(type, cells)) - {type(None)}
    if int in types and any(type(cell) is int and abs(cell) >= 2**63 for cell in cells):
        types.add(object)
    return types


def _for_pandas(pandas: Any, cells: list[Any]) -> Any:
    types = _types(cells)
    if types == {int} and None in cells:
        return pandas.Series(cells, dtype="Int64")  # A gap must not turn ids into floats.
    return pandas.Series(cells, dtype=None if len(types) == 1 or _are_floats(cells) else object)


def _are_floats(cells: list[Any]) -> bool:
    """Return whether floats can hold a mix of integers and floats without loss."""
    return _types(cells) == {int, float} and all(c is None or c == float(c) for c in cells)


def _of_one_type(cells: list[Any]) -> list[Any]:
    """Return a column that Arrow can hold. Where the types are mixed, it is text."""
    types = _types(cells)
    if types in ({int}, {float}, {bool}, {str}):
        return cells
    if _are_floats(cells):
        return [None if cell is None else float(cell) for cell in cells]
    if types == {list} and _types([part for cell in cells for part in cell or ()]) <= {str}:
        return cells
    return [
        cell if isinstance(cell, str | None) else json.dumps(cell, ensure_ascii=False)
        for cell in cells
    ]

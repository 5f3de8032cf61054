"""Data frames in and out, through Arrow's C interface."""

import importlib.util
import sys
from typing import TYPE_CHECKING, Any

from .errors import InputError, require, warn
from .table import ROWS_SHOWN, Table
from .terms import STATEMENT, TRIPLE

if TYPE_CHECKING:
    import pandas
    import polars


def is_frame(source: Any) -> bool:
    return is_pandas(source) or hasattr(source, "__arrow_c_stream__") or hasattr(source, "__arrow_c_array__")


def is_pandas(source: Any) -> bool:
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def to_arrow(name: str, frame: Any, roles: dict[str, str]) -> Any:
    """pandas' own export would turn NaN into null, which makes a bound certain, and would add an unnamed index."""
    if not is_pandas(frame):
        return frame
    headers = list(map(str, frame.columns))
    if not roles and headers == list(map(str, range(len(headers)))) and len(TRIPLE) <= len(headers) <= len(STATEMENT):
        headers = list(STATEMENT[: len(headers)])
    levels = [(at, str(own)) for at, own in enumerate(frame.index.names) if own is not None and str(own) not in headers]
    columns = [(header, frame.index.get_level_values(at).to_series()) for at, header in levels]
    columns += ((header, frame.iloc[:, at]) for at, header in enumerate(headers))
    ignored, arrow = {header.lower() for header, role in roles.items() if role == "ignore"}, require("pyarrow")
    arrays = [
        arrow.nulls(len(frame)) if header.lower() in ignored else array_of(name, header, cells)
        for header, cells in columns
    ]
    return arrow.Table.from_arrays(arrays, [header for header, _ in columns])


def array_of(name: str, header: str, cells: "pandas.Series[Any]") -> Any:
    arrow = require("pyarrow")
    refusals = (arrow.ArrowException, OverflowError, UnicodeError)

    def converted(part: "pandas.Series[Any]") -> Any:
        array = arrow.array(part, from_pandas=True)
        if not (arrow.types.is_floating(array.type) and array.null_count):
            return array
        if part.dtype == object:
            return arrow.array([None if own is require("pandas").NA else own for own in part], array.type)
        return arrow.array(part.to_numpy()) if isinstance(part.dtype, require("numpy").dtype) else array

    try:
        return converted(cells)
    except refusals:
        fits, fails = 0, len(cells)
    while fails - fits > 1:
        try:
            converted(cells.iloc[: (middle := (fits + fails) // 2)])
            fits = middle
        except refusals:
            fails = middle
    cell = cells.iloc[fits]
    raise InputError(
        f"{name}: row {fits}: the column {header} cannot hold the {type(cell).__name__} {repr(cell)[:60]}; "
        "give it one type of text, number, truth value or time, or map it to ignore"
    )


class Frame:
    """Typed columns, with names as they were given. Whatever reads Arrow takes it, as do `load` and DuckDB."""

    def __init__(self, parts: tuple[Any, list[str]]) -> None:
        self._table, warnings = parts
        self.columns: tuple[str, ...] = tuple(self._table.column_names)
        warn(warnings)

    def __len__(self) -> int:
        return int(self._table.num_rows)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.__arrow_c_stream__(requested_schema)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table`."""
        return require("pyarrow").table(self)

    def to_pandas(self) -> "pandas.DataFrame":
        """Integers and truth values with gaps keep their types."""
        library, arrow, table = require("pandas"), require("pyarrow"), self.to_arrow()
        with_gaps = {arrow.int64(): library.Int64Dtype(), arrow.bool_(): library.BooleanDtype()}
        columns = {
            name: own.to_pandas(date_as_object=False, types_mapper=with_gaps.get if own.null_count else None)
            for name, own in zip(self.columns, table.columns, strict=True)
        }
        frame: pandas.DataFrame = library.DataFrame(columns, index=range(len(self)), copy=False)
        return frame

    def to_polars(self) -> "polars.DataFrame":
        frame: polars.DataFrame = require("polars").DataFrame(self)
        return frame

    def _head(self) -> tuple[Table, str]:
        rows = self.to_arrow().slice(0, ROWS_SHOWN).to_pylist() if importlib.util.find_spec("pyarrow") else []
        more = f"... {len(self):,} rows in all" if len(rows) < len(self) else ""
        return Table(self.columns, [tuple(row.values()) for row in rows]), more

    def __repr__(self) -> str:
        head, more = self._head()
        return f"{head!r}\n{more}".rstrip()

    def _repr_html_(self) -> str:
        head, more = self._head()
        return head._repr_html_() + more

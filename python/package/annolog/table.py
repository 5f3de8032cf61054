"""Rows, as text, in a notebook, as a pandas frame and as an rdflib graph."""

import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from .errors import require
from .graphs import to_rdflib
from .terms import TRIPLE

if TYPE_CHECKING:
    import pandas
    import rdflib

ROWS_SHOWN = 30
STEP_COLUMNS = ("from", "until")


def shown(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


class Table:
    """A list of tuples with named columns. `table[0]` is a row, and `table["name"]` a column."""

    def __init__(self, columns: Iterable[str], rows: Sequence[tuple[Any, ...]], is_complete: bool = True) -> None:
        self.columns = tuple(columns)
        self.rows = rows
        self.is_complete = is_complete
        """False if a budget ran out, or if axioms that were not used could change it."""

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self.rows)

    def __getitem__(self, key: int | slice | str) -> Any:
        if not isinstance(key, str):
            return self.rows[key]
        if key not in self.columns:
            raise KeyError(f"{key!r} is none of the columns {', '.join(self.columns)}")
        place = self.columns.index(key)
        return [row[place] for row in self.rows]

    def to_pandas(self) -> "pandas.DataFrame":
        frame: pandas.DataFrame = require("pandas").DataFrame(list(self.rows), columns=list(self.columns))
        for name in set(STEP_COLUMNS) & set(self.columns):
            if all(step is None or type(step) is int for step in self[name]):
                frame[name] = require("pandas").array(self[name], dtype="Int64")
        for name in self.columns:
            if any(isinstance(own, date) for own in self[name]) and all(
                isinstance(own, date | None) for own in self[name]
            ):
                # Nanoseconds would reach only from 1677 to 2262.
                frame[name] = require("pandas").array(self[name], dtype="datetime64[us, UTC]")
        return frame

    def _notes(self) -> list[str]:
        cut = [f"... {len(self):,} rows in all"] if len(self) > ROWS_SHOWN else []
        return cut + ([] if self.is_complete else ["(incomplete)"])

    def __repr__(self) -> str:
        cells = [list(self.columns), *([shown(value) for value in row] for row in self.rows[:ROWS_SHOWN])]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
        return "\n".join([*lines, *self._notes()])

    def _repr_html_(self) -> str:
        def line(tag: str, row: Iterable[Any]) -> str:
            cells = (f'<{tag} style="text-align: left">{html.escape(shown(value))}</{tag}>' for value in row)
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(line("td", row) for row in self.rows[:ROWS_SHOWN])
        return f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>{' '.join(self._notes())}"


class Triples(Table):
    """A table whose rows are the triples of a graph."""

    def __init__(self, rows: Sequence[tuple[Any, ...]], ntriples: str, prefixes: Mapping[str, str]) -> None:
        super().__init__(TRIPLE, rows)
        self._ntriples, self._prefixes = ntriples, prefixes

    def to_rdflib(self) -> "rdflib.Graph":
        return to_rdflib(self._ntriples, self._prefixes)

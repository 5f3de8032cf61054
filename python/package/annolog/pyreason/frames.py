"""Results as pandas frames and CSV files."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..errors import InputError, require
from .configuration import settings
from .interpretation import Interpretation
from .interval import UNKNOWN, Interval
from .syntax import Component, kind_of
from .trace import Entry, Tracer

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = ("Label", "Old Bound", "New Bound", "Occurred Due To", "Consistent", "Triggered By", "Inconsistency Message")


def check_stored(interpretation: Interpretation) -> None:
    if not (settings.store_interpretation_changes and interpretation._settings.store_interpretation_changes):
        raise AssertionError("this needs the setting store_interpretation_changes")


def filtered(
    interpretation: Interpretation, kind: str, labels: Sequence[str], bound: Interval, sort_by: str, descending: bool
) -> list["DataFrame"]:
    check_stored(interpretation)
    if sort_by not in ("lower", "upper"):
        raise InputError(f"sort_by is lower or upper, not {sort_by!r}")
    frames = []
    for listed in interpretation._timeline():
        rows: dict[Component, dict[str, list[float]]] = {}
        for (component, label), own in sorted(
            listed.items(), key=lambda entry: getattr(entry[1], sort_by), reverse=descending
        ):
            if label in labels and bound._covers(own) and kind_of(component) == kind:
                rows.setdefault(component, {name: [0, 1] for name in labels})[label] = [own.lower, own.upper]
        cells = [[component, *(row[label] for label in labels)] for component, row in rows.items()]
        frames.append(require("pandas").DataFrame(cells, columns=["component", *labels]))
    return frames


def filter_and_sort_nodes(
    interpretation: Interpretation,
    labels: Sequence[str],
    bound: Interval = UNKNOWN,
    sort_by: str = "lower",
    descending: bool = True,
) -> list["DataFrame"]:
    """For each time, the nodes on which one of `labels` was set within `bound`."""
    return filtered(interpretation, "node", labels, bound, sort_by, descending)


def filter_and_sort_edges(
    interpretation: Interpretation,
    labels: Sequence[str],
    bound: Interval = UNKNOWN,
    sort_by: str = "lower",
    descending: bool = True,
) -> list["DataFrame"]:
    """For each time, the edges on which one of `labels` was set within `bound`."""
    return filtered(interpretation, "edge", labels, bound, sort_by, descending)


def trace_frame(entries: list[Entry], kind: str, is_full: bool) -> "DataFrame":
    entries = [entry for entry in entries if kind_of(entry.atom[0]) == kind]
    width = max((len(entry.groundings) for entry in entries if is_full), default=0)
    rows = [
        [
            *(entry.time, entry.iteration, entry.atom[0], str(entry.atom[1])),
            entry.old.to_str() if is_full else "-",
            entry.new.to_str(),
            entry.name if is_full or entry.trigger == "IPL" else "-",
            *(not entry.conflict, entry.trigger, entry.conflict),
            *[*entry.groundings, *[None] * width][:width],
        ]
        for entry in entries
    ]
    columns = ["Time", "Fixed-Point-Operation", kind.title(), *COLUMNS, *(f"Clause-{n + 1}" for n in range(width))]
    frame: DataFrame = require("pandas").DataFrame(rows, columns=columns)
    return frame


def get_rule_trace(interpretation: Interpretation) -> tuple["DataFrame", "DataFrame"]:
    """Each change of a node's label, and of an edge's. With `atom_trace` it has the names and the groundings."""
    check_stored(interpretation)
    is_full = interpretation._settings.atom_trace
    entries = Tracer(interpretation, is_full).entries
    return trace_frame(entries, "node", is_full), trace_frame(entries, "edge", is_full)


def as_text(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    is_formula = isinstance(cell, str) and cell != "-" and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if is_formula else cell


def save_rule_trace(interpretation: Interpretation, folder: str = "./") -> None:
    for kind, frame in zip(("nodes", "edges"), get_rule_trace(interpretation), strict=True):
        path = os.path.join(folder, f"rule_trace_{kind}_{interpretation._stamp}.csv")
        frame.apply(lambda column: column.map(as_text)).to_csv(path, index=False)

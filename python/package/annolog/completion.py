"""Learned rules, and how well they predict."""

import pathlib
from collections.abc import Sequence
from typing import Literal, NamedTuple

from . import _native
from .errors import warn
from .frames import Frame
from .options import Path, replacing
from .table import Table

Score = Literal["max", "noisy-or"]
RULES_SHOWN = 10


class Rules:
    """What `Reasoner.learn` found. `add_rules`, `predict` and `rank` take it."""

    def __init__(self, native: _native.Learned) -> None:
        self._native = native
        warn(native.warnings())

    def __len__(self) -> int:
        return len(self._native)

    def to_anyburl(self) -> str:
        return self._native.text(False)

    def to_sparql(self) -> str:
        """As CONSTRUCT queries, to read and to edit."""
        return self._native.text(True)

    def write(self, path: Path) -> None:
        """As SPARQL if the name ends in .rq, and else in AnyBURL's format."""
        with replacing(path) as draft:
            draft.write_text(self._native.text(pathlib.Path(path).suffix.lower() == ".rq"), encoding="utf-8")

    def __repr__(self) -> str:
        best = self.to_anyburl().split("\n", RULES_SHOWN)[: min(RULES_SHOWN, len(self))]
        return "\n".join([f"learned rules: {len(self):,}", *best, *["..."] * (len(self) > RULES_SHOWN)])


class Metrics(NamedTuple):
    hits_at_1: float
    hits_at_3: float
    hits_at_10: float
    mrr: float
    precision: float
    recall: float


class Ranking:
    """The metrics with `both` ends hidden in turn, the `subject` alone and the `object` alone, and all `questions`."""

    def __init__(self, metrics: Sequence[Sequence[float]], questions: Frame) -> None:
        self.both, self.subject, self.object = (Metrics(*own) for own in metrics)
        self.questions = questions

    def _table(self) -> Table:
        rows = [(end, *(round(own, 4) for own in getattr(self, end))) for end in ("subject", "object", "both")]
        return Table(("hidden", *Metrics._fields), rows)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()

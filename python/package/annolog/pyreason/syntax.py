"""Facts, rules and queries. The library parses their text."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from .._native import parse_ground, parse_rule
from ..errors import InputError, ParseError
from .interval import Interval, closed
from .label import Label

Component = str | tuple[str, str]
Atom = tuple[Component, str]

QUANTIFIERS = ("greater_equal", "greater", "less_equal", "less", "equal")


def lacking(owner: str) -> Callable[[Any, str], Any]:
    def refuse(_: Any, name: str) -> Any:
        raise AttributeError(f"annolog.pyreason lacks {owner}.{name}")

    return refuse


def compact(text: str) -> str:
    """Spaces count only within quotes."""
    if not isinstance(text, str):
        raise TypeError(f"expected a string, not a {type(text).__name__}")
    return re.sub(r'("[^"]*")|\s+', lambda found: found[1] or "", text)


def ground(text: str) -> tuple[Label, Component, Interval]:
    try:
        label, ends, lower, upper = parse_ground(compact(text))
    except ValueError as error:
        raise InputError(f"{text!r}: {error}") from None
    return Label(label), component_of(ends), closed(lower, upper)


def component_of(ends: Sequence[str]) -> Component:
    return ends[0] if len(ends) == 1 else (ends[0], ends[1])


def ends_of(component: Component) -> tuple[str, ...]:
    return (component,) if isinstance(component, str) else component


def kind_of(component: Component) -> str:
    return "node" if isinstance(component, str) else "edge"


class Fact:
    def __init__(
        self, fact_text: str, name: str | None = None, start_time: int = 0, end_time: int = 0, static: bool = False
    ) -> None:
        self.pred, self.component, self.bound = ground(fact_text)
        self.name, self.start_time, self.end_time, self.static = name, start_time, end_time, static
        self.type = kind_of(self.component)

    @property
    def _atom(self) -> Atom:
        return self.component, str(self.pred)

    def __str__(self) -> str:
        span = "static" if self.static else f"start: {self.start_time} -> end: {self.end_time}"
        return f"{self.pred}({self.component}) : {self.bound} | {span}"


class Query:
    def __init__(self, query_text: str) -> None:
        self.query_text = query_text
        self._label, self._component, self._bound = ground(query_text)

    def get_predicate(self) -> Label:
        return self._label

    def get_component(self) -> Component:
        return self._component

    def get_component_type(self) -> str:
        return kind_of(self._component)

    def get_bounds(self) -> Interval:
        return self._bound

    def __repr__(self) -> str:
        return self.query_text


@dataclass
class Threshold:
    quantifier: str
    quantifier_type: Sequence[str]
    thresh: float

    def __post_init__(self) -> None:
        if self.quantifier not in QUANTIFIERS:
            raise InputError(f"a threshold's quantifier is one of {', '.join(QUANTIFIERS)}")
        unit, whole = self.quantifier_type
        if unit not in ("number", "percent") or whole not in ("total", "available"):
            raise InputError('a threshold\'s quantifier_type is ("number" or "percent", "total" or "available")')

    def to_tuple(self) -> tuple[str, Sequence[str], float]:
        return self.quantifier, self.quantifier_type, self.thresh


class Rule:
    def __init__(
        self,
        rule_text: str,
        name: str | None = None,
        infer_edges: bool = False,
        set_static: bool = False,
        custom_thresholds: Sequence[Threshold] | Mapping[int, Threshold] | None = None,
        weights: Sequence[float] | None = None,
    ) -> None:
        text = compact(rule_text)
        self._name = name
        self._record: dict[str, Any] = {
            "rule_text": text,
            "infer_edges": bool(infer_edges),
            "set_static": bool(set_static),
        }
        if isinstance(custom_thresholds, Mapping):
            self._record["custom_thresholds"] = {key: asdict(own) for key, own in custom_thresholds.items()}
        elif custom_thresholds is not None:
            self._record["custom_thresholds"] = [asdict(own) for own in custom_thresholds]
        if weights is not None:
            self._record["weights"] = [float(weight) for weight in weights]
        try:
            label, self._ends, self._delay, self._labels = parse_rule(json.dumps(self._record, default=float))
        except ValueError as error:
            raise ParseError(f"{rule_text!r}: {error}") from None
        self._target = Label(label)

    @property
    def rule(self) -> "Rule":
        return self

    def get_rule_name(self) -> str | None:
        return self._name

    def set_rule_name(self, rule_name: str) -> None:
        self._name = rule_name

    def get_rule_type(self) -> str:
        return kind_of(component_of(self._ends))

    def get_target(self) -> Label:
        return self._target

    def get_head_variables(self) -> list[str]:
        return list(self._ends)

    def get_delta(self) -> int:
        return self._delay

    def is_static(self) -> bool:
        return bool(self._record["set_static"])

    if not TYPE_CHECKING:
        __getattr__ = lacking("Rule")

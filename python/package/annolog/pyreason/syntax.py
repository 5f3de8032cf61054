"""Facts, rules and queries. The library checks their text; here it is only taken apart."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError, ParseError
from ..options import Document, running
from ..reasoner import Reasoner
from .interval import FALSE, TRUE, Interval, closed
from .label import Label

Component = str | tuple[str, str]
Atom = tuple[Component, str]

NAME = r'(?:"[^"]*"|[^(),:\[\]~<>=!";]+)'
BOUND = r"(?::(?P<bound>\[[^\]]*\]|\w+))?"
ATOM = rf"(?P<not>~?)(?P<label>{NAME})\((?P<ends>(?:{NAME}|,|\([^()]*\))+)\)"
GROUND = re.compile(rf"(?P<not>~?)(?P<label>{NAME})\((?P<ends>{NAME}(?:,{NAME})?)\){BOUND}")
HEAD = re.compile(rf"{ATOM}{BOUND}<-(?P<delay>\d*)")
CLAUSE = re.compile(
    rf"(?:forall\()?(?P<not>~?)(?P<label>{NAME})\((?P<ends>{NAME}(?:,{NAME})?)\)\)?{BOUND}\)?"
    r"(?P<comparison>[<>=!](?:[^,(]|\([^)]*\))*(?::\[[^\]]*\])?)?(?:,|$)"
)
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


def bound_of(found: re.Match[str]) -> Interval:
    text = (found["bound"] or "true").lower()
    if text in ("true", "false"):
        bound = TRUE if text == "true" else FALSE
    else:
        try:
            bound = closed(*map(float, text.strip("[]").split(",")))
        except (TypeError, ValueError):
            raise InputError(f"{found[0]}: expected a bound such as [0.5, 1], True or False") from None
        if not 0 <= bound.lower <= bound.upper <= 1:
            raise InputError(f"{found[0]}: a bound is [lower, upper] within [0, 1]")
    return bound._complement() if found["not"] else bound


def ground(text: str) -> tuple[Label, Component, Interval]:
    found = GROUND.fullmatch(compact(text))
    if found is None:
        raise InputError(f"{text!r} is not of the form p(node) or p(node, node), with an optional bound")
    ends = [end.strip('"') for end in re.findall(NAME, found["ends"])]
    return Label(found["label"].strip('"')), component_of(ends), bound_of(found)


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


class Clause(NamedTuple):
    label: str
    ends: list[str]
    bound: Interval
    is_comparison: bool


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
        self._check(rule_text)
        head = HEAD.match(text)
        if head is None:
            raise InputError(f"{rule_text!r} has no head such as p(x)")
        self._target, self._delay = Label(head["label"].strip('"')), int(head["delay"] or 0)
        self._ends: list[str] = re.findall(rf"{NAME}(?:\([^()]*\))?", head["ends"])
        self._clauses = [
            Clause(own["label"].strip('"'), re.findall(NAME, own["ends"]), bound_of(own), bool(own["comparison"]))
            for own in CLAUSE.finditer(text, head.end())
        ]

    def _check(self, text: str) -> None:
        reasoner = Reasoner()._native
        reasoner.add("rules", Document("rule", json.dumps([self._record], default=float)))
        try:
            reasoner.run(running({}, steps=0))
        except ParseError as error:
            raise ParseError(f"{text!r}: {str(error).partition(': ')[2]}") from None
        except InputError:
            pass  # Its functions may be registered later. Any other fault shows in `reason`.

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

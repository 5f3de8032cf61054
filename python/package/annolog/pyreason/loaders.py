"""Files of rules and facts, entry by entry."""

import csv
import io
import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..errors import InputError
from ..options import Path
from .configuration import settings
from .session import add_fact, add_rule, session
from .syntax import Fact, Rule, Threshold

Record = Mapping[str, Any]
RULE_FIELDS = ("rule_text", "name", "infer_edges", "set_static")
FACT_FIELDS = ("fact_text", "name", "start_time", "end_time", "static")
TRUTHS = dict.fromkeys(("true", "1", "yes", "t", "y"), True) | dict.fromkeys(("false", "0", "no", "f", "n", ""), False)


def cell(record: Record, field: str) -> str:
    return "" if record.get(field) is None else str(record[field]).strip()


class Loader:
    def __init__(self, path: Path, raise_errors: bool) -> None:
        self.path, self.raise_errors, self.place = path, raise_errors, ""
        self.names: set[str] = set()

    def complain(self, cause: object) -> None:
        message = f"{self.path}: {self.place}: {cause}"
        if self.raise_errors:
            raise InputError(message) from None
        warnings.warn(message, stacklevel=2)

    def value(self, record: Record, field: str, read: Callable[[str], Any], default: Any) -> Any:
        """As in PyReason, a bad optional value that is not to raise gives way to the default."""
        try:
            return read(cell(record, field)) if cell(record, field) else default
        except (KeyError, ValueError):
            self.complain(f"Invalid {field} {record[field]!r}")
            return default

    def flag(self, record: Record, field: str) -> bool:
        return bool(self.value(record, field, lambda text: TRUTHS[text.lower()], False))

    def load(
        self,
        what: str,
        entries: Iterable[tuple[str, Any]],
        make: Callable[[Record], Any],
        add: Callable[[Any], None],
        tells: bool,
    ) -> None:
        loaded = failed = 0
        for place, record in entries:
            self.place = place
            try:
                self.check(record, f"{what}_text")
                made = make(record)
            except (KeyError, TypeError, ValueError) as error:
                if str(error).startswith(f"{self.path}: "):
                    raise
                self.complain(f"a threshold has no {error}" if isinstance(error, KeyError) else error)
                failed += 1
            else:
                add(made)
                loaded += 1
        if not loaded + failed:
            warnings.warn(f"{self.path} is empty, so no {what}s are loaded", stacklevel=3)
        elif tells:
            print(f"Loaded {loaded} {what}s from {self.path}")
            if failed:
                print(f"Failed to load {failed} {what}s due to errors")

    def check(self, record: Any, field: str) -> None:
        if not isinstance(record, Mapping):
            raise InputError(f"Expected object, got {type(record).__name__}")
        if not cell(record, field):
            raise InputError(f"Missing required {field!r}")
        if cell(record, "name") in self.names:
            raise InputError(f"the name {record['name']!r} is a duplicate")
        self.names |= {cell(record, "name")} - {""}

    def rule(self, record: Record) -> Rule:
        thresholds = record.get("custom_thresholds")
        if isinstance(thresholds, Mapping):
            thresholds = {int(place): threshold(own) for place, own in thresholds.items()}
        elif thresholds is not None:
            thresholds = [threshold(own) for own in thresholds]
        flags = self.flag(record, "infer_edges"), self.flag(record, "set_static")
        return Rule(cell(record, "rule_text"), cell(record, "name") or None, *flags, thresholds, record.get("weights"))

    def fact(self, record: Record) -> Fact:
        start = self.value(record, "start_time", int, 0)
        end = self.value(record, "end_time", int, start)
        return Fact(cell(record, "fact_text"), cell(record, "name") or None, start, end, self.flag(record, "static"))

    def rules(self, entries: Iterable[tuple[str, Any]]) -> None:
        self.load("rule", entries, self.rule, add_rule, settings.verbose)

    def facts(self, entries: Iterable[tuple[str, Any]], tells: bool) -> None:
        self.load("fact", entries, self.fact, add_fact, tells)


def threshold(record: Record) -> Threshold:
    return Threshold(record["quantifier"], record["quantifier_type"], record["thresh"])


def content(path: Path) -> str:
    with open(path, encoding="utf-8-sig") as file:
        try:
            return file.read()
        except UnicodeDecodeError as error:
            raise InputError(f"{path}: byte {error.start} is not UTF-8; save the file as UTF-8") from None


def rows(path: Path, fields: tuple[str, ...]) -> list[tuple[str, Any]]:
    """The columns are `fields`, unless a header names them."""
    filled = [(n + 1, row) for n, row in enumerate(csv.reader(io.StringIO(content(path)))) if "".join(row).strip()]
    header = tuple(name.strip().lower() for name in filled[0][1]) if filled else ()
    if fields[0] in header:
        for name in set(header) - {*fields, ""}:
            raise InputError(f"{path}: the column {name!r} is none of {', '.join(fields)}")
        fields, filled = header, filled[1:]
    return [(f"Row {n}", dict(zip(fields, row, strict=False))) for n, row in filled]


def items(path: Path) -> list[tuple[str, Any]]:
    try:
        found = json.loads(content(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: Invalid JSON: {error}") from None
    if not isinstance(found, list):
        raise InputError(f"{path}: it must hold an array of objects, not a {type(found).__name__}")
    return [(f"Item {n}", item) for n, item in enumerate(found)]


def add_rules_from_file(file_path: Path, infer_edges: bool = False, raise_errors: bool = False) -> None:
    numbered = enumerate(content(file_path).split("\n"), 1)
    lines = [(n, line) for n, line in numbered if line.strip() and not line.lstrip().startswith("#")]
    Loader(file_path, raise_errors).rules(
        (f"Line {n}", {"rule_text": line, "name": f"rule_{place}", "infer_edges": infer_edges})
        for place, (n, line) in enumerate(lines, len(session.program.rules))
    )


def add_rule_from_csv(csv_path: Path, raise_errors: bool = True) -> None:
    Loader(csv_path, raise_errors).rules(rows(csv_path, RULE_FIELDS))


def add_rule_from_json(json_path: Path, raise_errors: bool = True) -> None:
    Loader(json_path, raise_errors).rules(items(json_path))


def add_fact_from_csv(csv_path: Path, raise_errors: bool = True) -> None:
    Loader(csv_path, raise_errors).facts(rows(csv_path, FACT_FIELDS), settings.verbose)


def add_fact_from_json(json_path: Path, raise_errors: bool = True) -> None:
    Loader(json_path, raise_errors).facts(items(json_path), tells=True)

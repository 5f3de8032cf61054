"""What is handed to the native module."""

import os
import pathlib
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, Literal, NamedTuple, TypedDict

from .dates import When, iso_duration, moment
from .errors import FileError, InputError
from .graphs import graphml, trig
from .terms import statement

Path = str | os.PathLike[str]
Method = Literal["auto", "columns", "potentials"]
Logic = Literal["auto", "el", "dl"]


class RunOptions(TypedDict, total=False):
    """Each is the command line's flag of the same name."""

    profile: Literal["rdfs", "owl-rl", "owl-dl"] | None
    trivial: bool
    persistent: bool
    update: Literal["intersect", "override"]
    on_conflict: Literal["unknown", "override", "fail"]
    propagate: Literal["min", "product", "lukasiewicz", "independent"] | None
    given: str | Sequence[Any] | None
    """Turtle, or a list of such texts and of triples."""
    samples: int | None
    seed: int | None
    timeout: float | None
    max_triples: int | None
    max_rounds: int | None
    graph: str | None
    tick: timedelta | str | None
    start: When | None
    """Makes the run dated, and has it start then unless a fact has an earlier date."""
    end: When | None


class QueryOptions(TypedDict, total=False):
    at: When | None
    min_lower: float | None
    union: bool


class Solving(NamedTuple):
    """How a question about an ontology is answered."""

    logic: Logic
    timeout: float | None
    certain: bool = False
    coherent: bool = False
    strict: bool = False
    method: Method = "auto"
    properties: bool = False
    independent: bool = False


def counts(**named: int | None) -> None:
    for name, count in named.items():
        if count is not None and not 0 <= count < 2**63:
            raise InputError(f"{name} takes a whole number from 0 up, not {count}")


def running(
    options: RunOptions, steps: int | None = None, until_changes: int | None = None, until_delta: float | None = None
) -> dict[str, Any]:
    known = RunOptions.__annotations__
    for name in options.keys() - known.keys():
        raise TypeError(f"{name!r} is none of the options {', '.join(known)}")
    counts(steps=steps, until_changes=until_changes)
    counts(max_triples=options.get("max_triples"), max_rounds=options.get("max_rounds"))
    counts(samples=options.get("samples"), seed=options.get("seed"))
    given = options.get("given") or []
    conditions = {"given": [given] if isinstance(given, str) else list(map(statement, given))}
    ending = {"steps": steps, "until_changes": until_changes, "until_delta": until_delta}
    tick = options.get("tick")
    clock = {"start": moment("start", options.get("start")), "end": moment("end", options.get("end"))}
    clock["tick"] = None if tick is None else iso_duration(tick)
    return {**dict.fromkeys(known), "trivial": False, "persistent": False, **options, **ending, **clock, **conditions}


class Document(NamedTuple):
    """A file, or a text with a name."""

    name: Path
    text: str | None = None
    format: str | None = None
    base: str | None = None


def documents(
    sources: tuple[Any, ...], text: str | None, name: str, format: str | None = None, base: str | None = None
) -> list[Document]:
    def document(source: Any) -> Document:
        if isinstance(source, str) and ("\n" in source or "{" in source) and not os.path.exists(source):
            raise InputError("a string is the name of a file; give a text as text=...")
        if isinstance(source, str | os.PathLike):
            return Document(source, None, format, base)
        if hasattr(source, "namespaces"):
            return Document("rdflib graph", trig(source), "trig", base)
        if hasattr(source, "is_directed"):
            return Document("networkx graph", graphml(source))
        more = ", nor a frame of pandas, Polars or Arrow" * (name == "data")
        raise TypeError(f"a {type(source).__name__} is no file name, rdflib graph or networkx graph{more}")

    return [*map(document, sources), *([] if text is None else [Document(name, text, format, base)])]


@contextmanager
def replacing(path: Path) -> Iterator[pathlib.Path]:
    """Gives a draft to write, which takes the file's place if all goes well."""
    target = pathlib.Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        yield draft
        if target.exists():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise FileError(f"{os.fspath(path)}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)

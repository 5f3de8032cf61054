"""A script's functions, as the library calls them."""

import dis
import json
import sys
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from ..errors import require
from ..terms import Term
from .interval import closed
from .label import Label
from .program import name_of, term
from .syntax import component_of

Function = Callable[..., Any]


def is_compiled(value: Any) -> bool:
    return isinstance(value, sys.modules["numba"].core.dispatcher.Dispatcher)


def uncompiled(value: Any) -> Any:
    return Uncompiled(value) if isinstance(value, ModuleType) else plain_python(value) if is_compiled(value) else value


class Uncompiled:
    """A module, with what numba was given in the place of what it has compiled."""

    def __init__(self, module: ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> Any:
        return uncompiled(getattr(self.__module, name))


class Globals(dict[str, Any]):
    """Likewise, for those of a function."""

    def __init__(self, own: dict[str, Any]) -> None:
        super().__init__({name: own[name] for name in ("__builtins__", "__name__", "__package__") if name in own})
        self.own = own

    def __missing__(self, name: str) -> Any:
        value = uncompiled(self.own[name])
        if value is not self.own[name]:
            self[name] = value
        return value


def sets_globals(code: CodeType) -> bool:
    inner = (own for own in code.co_consts if isinstance(own, CodeType))
    stores = (own for own in dis.get_instructions(code) if own.opname == "STORE_GLOBAL")
    return any(stores) or any(map(sets_globals, inner))


def plain_python(function: Function) -> Function:
    """What numba was given to compile, and it calls the same of its helpers. Compiled code would refuse our lists."""
    own = getattr(function, "py_func", function)
    if "numba" not in sys.modules or not isinstance(own, FunctionType) or sets_globals(own.__code__):
        return own

    def replaced(cell: CellType) -> CellType:
        try:
            helper = cell.cell_contents
        except ValueError:
            return cell
        return CellType(lambda *given, **named: plain_python(helper)(*given, **named)) if is_compiled(helper) else cell

    cells = tuple(map(replaced, own.__closure__ or ()))
    twin = FunctionType(own.__code__, Globals(own.__globals__), own.__name__, own.__defaults__, cells)
    twin.__kwdefaults__ = own.__kwdefaults__
    return twin


def annotation_function(function: Function) -> Function:
    def call(text: str) -> str:
        clauses = json.loads(text)
        groups = [
            [(closed(*atom[:2]), [name_of(f"<{iri}>") for iri in atom[2:]]) for atom in own["atoms"]] for own in clauses
        ]
        groups = [sorted(group, key=lambda atom: atom[1]) for group in groups]
        arguments: list[Any] = [
            [[bound for bound, _ in group] for group in groups],
            require("numpy").array([own["weight"] for own in clauses], float),
        ]
        if function.__code__.co_argcount > 2:
            arguments += (
                [[component_of(ends) for _, ends in group if len(ends) == size] for group in groups] for size in (1, 2)
            )
            arguments += [[Label(own["label"]) for own in clauses], [own["variables"] for own in clauses]]
        lower, upper = (min(max(float(end), 0.0), 1.0) for end in function(*arguments))
        return f"{lower},{upper}"

    return call


def head_function(function: Function) -> Function:
    def call(*nodes: Term) -> Term | None:
        names = list(function([[name_of(node.turtle)] for node in nodes]))
        if len(names) > 1:
            raise NotImplementedError(
                f"annolog.pyreason lacks head functions that give several nodes for one match: {function.__name__}"
            )
        return Term(term(names[0])) if names else None

    return call

"""What formats and templates ask of an object, by the names that src/text/owner.ts passes on."""
import itertools
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .values import INTERPRETER_TYPES

MOST_ITEMS = 1_000_000
# A name can come from a payload, so none may lead from an object to the interpreter and its secrets.
OPEN_SPECIAL_NAMES = {"__class__", "__name__", "__qualname__", "__doc__", "__dict__", "__len__", "__str__", "__repr__"}


def _attribute(subject: Any, name: Any) -> Any:
    is_closed = not isinstance(name, str) or (name.startswith("__") and name not in OPEN_SPECIAL_NAMES)
    if is_closed or isinstance(subject, INTERPRETER_TYPES):
        raise AttributeError(f"the attribute {name!r} cannot be read")
    return getattr(subject, name)


def _attribute_or_item(subject: Any, name: Any) -> Any:
    try:
        return _attribute(subject, name)
    except AttributeError:
        with suppress(LookupError, TypeError):
            return subject[name]
        raise


def _item_or_attribute(subject: Any, key: Any) -> Any:
    try:
        return subject[key]
    except (LookupError, TypeError):
        return _attribute(subject, key)


def _call(function: Any, /, *positional: Any, **named: Any) -> Any:
    return function(*positional, **named)


def _method(subject: Any, name: str, /, *positional: Any, **named: Any) -> Any:
    return _attribute_or_item(subject, name)(*positional, **named)


def _items(subject: Any) -> list[Any]:
    items = list(itertools.islice(subject, MOST_ITEMS + 1))
    if len(items) > MOST_ITEMS:
        raise ValueError(f"a loop can have at most {MOST_ITEMS} items")
    return items


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
    "sign +": operator.pos,
    "sign -": operator.neg,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "in": lambda item, container: item in container,
    "not in": lambda item, container: item not in container,
    "order": lambda left, right: -1 if left < right else int(right < left),
    "attribute": _attribute_or_item,
    "item": _item_or_attribute,
    "slice": lambda subject, *bounds: subject[slice(*bounds)],
    "call": _call,
    "method": _method,
    "items": _items,
    "is iterable": lambda subject: iter(subject) is not None,
    "is sequence": lambda subject: hasattr(subject, "__len__") and hasattr(subject, "__getitem__"),
    "is callable": callable,
    "abs": abs,
    "bool": bool,
    "float": float,
    "format": format,
    "int": int,
    "len": len,
    "round": round,
}

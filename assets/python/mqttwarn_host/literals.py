"""The daemon reads every key as text and a set as a list, but Python code expects `{1: "low"}` as it is written."""
import ast
from typing import Any


def read_literal(text: str, value: Any) -> Any:
    """An option's `value`, with the types that Python finds in its `text`."""
    if not isinstance(value, (dict, list, tuple)):
        return value
    try:
        return prefer(ast.literal_eval(text), value)
    except (SyntaxError, ValueError, TypeError, MemoryError):
        return value


def prefer(literal: Any, value: Any) -> Any:
    """The literal, unless it says something else, as where a variable has brought a backslash."""
    return literal if _agree(literal, value) else value


def _agree(literal: Any, value: Any) -> bool:
    if isinstance(literal, dict) and isinstance(value, dict):
        return _agree([(str(key), item) for key, item in literal.items()], list(value.items()))
    if isinstance(literal, set) and isinstance(value, list):
        return literal == set(value)
    if isinstance(literal, (list, tuple)) and isinstance(value, (list, tuple)):
        return len(literal) == len(value) and all(map(_agree, literal, value))
    return bool(literal == value)

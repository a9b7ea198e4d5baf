"""Calls a function in whichever of mqttwarn's old and new ways it takes."""
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any, Union

Function = Callable[..., Any]
Arguments = dict[str, Any]

# For each slot, the arguments to try in order. A set is passed by keyword.
FORMS: dict[str, Sequence[Union[tuple[str, ...], set[str]]]] = {
    "filter": [("topic", "payload", "section", "srv"), ("topic", "payload"), ("topic", "payload", "section")],
    "datamap": [("data", "srv"), ("data",)],
    "topicmap": [("topic", "srv"), ("topic",)],
    "alldata": [("topic", "data", "srv"), ("topic", "data")],
    "text": [("data", "srv"), ("data",)],
    "targets": [{"topic", "data", "srv"}, ("topic", "data", "srv"), ("topic", "data")],
    "task": [("srv",), ()],
    "plugin": [("srv", "item")],
}


class Caller:
    """One function in one slot."""

    def __init__(self, function: Function, slot: str) -> None:
        self._function = function
        self._forms = FORMS["topicmap" if slot == "datamap" and wants_topic(function) else slot]

    def __call__(self, arguments: Arguments) -> Any:
        result = self._call(arguments)
        if not inspect.iscoroutine(result):
            return result
        import asyncio

        return asyncio.run(result)

    def _call(self, arguments: Arguments) -> Any:
        mismatches = []
        for form in self._forms:
            try:
                if isinstance(form, set):
                    return self._function(**{name: arguments[name] for name in form})
                return self._function(*[arguments[name] for name in form])
            except TypeError as error:
                if _was_entered(error):
                    raise
                mismatches.append(error.with_traceback(None))
        raise mismatches[0]


def _was_entered(error: TypeError) -> bool:
    """False if the arguments did not fit, perhaps behind decorators that pass on `*args`."""
    _own, *frames = traceback.walk_tb(error.__traceback__)
    return not all(frame.f_code.co_flags & inspect.CO_VARARGS for frame, _ in frames)


def wants_topic(function: Function) -> bool:
    """A `datamap` once got the topic alone. Some kept that parameter's name when they began to get the data."""
    try:
        if _parameter_names(function)[:1] != ["topic"]:
            return False
        return not re.search(r"""\btopic(\[\s*["']|\.get\()""", inspect.getsource(function))
    except (OSError, TypeError, ValueError):
        return False


def _parameter_names(function: Function) -> list[str]:
    """From Python 3.14, a signature evaluates annotations, which may name what only a type checker imports."""
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        options["annotation_format"] = Format.STRING
    return list(inspect.signature(function, **options).parameters)

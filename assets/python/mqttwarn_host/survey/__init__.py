"""Reads the user's source for what `check` has to warn of. The result is the `Survey` of src/functions/survey.ts."""
import inspect
from collections.abc import Iterable
from types import ModuleType

from ..channel import Packet
from .functions import describe_function
from .internals import Internals
from .program import Program


def survey(module: ModuleType, files: Iterable[str]) -> Packet:
    """`files` are the module's own and those of the user's that it imports."""
    program = Program([getattr(module, "__file__", None) or "", *sorted(files)])
    internals = Internals(program)
    functions = {
        name: describe_function(program, value, definition)
        for name, value in list(vars(module).items())
        if inspect.isfunction(value) and (definition := program.definition_of(value))
    }
    return {
        "functions": functions,
        "options": internals.options_read(),
        "words": sorted(program.words()),
        "gaps": internals.gaps(),
    }

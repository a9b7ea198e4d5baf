"""Reads the user's source for what `check` has to warn of. The result is the `Survey` of src/functions/survey.ts."""
import inspect
from collections.abc import Container, Iterable
from types import ModuleType

from ..channel import Packet
from .functions import describe_function
from .internals import Internals
from .program import Program
from .state import stateful_functions


def survey(module: ModuleType, files: Iterable[str], called: Container[str]) -> Packet:
    """`files` are those of the user's that it imports. The functions that the configuration has `called` go first."""
    program = Program([getattr(module, "__file__", None) or "", *sorted(files)])
    internals = Internals(program)
    facts: Packet = {"options": internals.options_read(), "words": sorted(program.words()), "gaps": internals.gaps()}
    facts["stateful"] = stateful_functions(program, module)
    facts["functions"] = {
        name: describe_function(program, value, definition)
        for name, value in sorted(vars(module).items(), key=lambda member: member[0] not in called)
        if inspect.isfunction(value) and (definition := program.definition_of(value))
    }
    return facts

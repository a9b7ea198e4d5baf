"""Which functions use `srv.state`."""
import ast
import inspect
from types import ModuleType
from typing import Optional

from .program import DEFINITIONS, Program, name_of, text_of

FUNCTIONS = (*DEFINITIONS, ast.Lambda)


def stateful_functions(program: Program, module: ModuleType) -> list[str]:
    if not any(_owner_of_state(node) for _, node in program.nodes):
        return []
    found = []
    for name, value in vars(module).items():
        if not callable(value):
            continue
        definition = program.definition_of(value) if inspect.isfunction(value) else None
        own = [*([definition] if definition else []), *_code_of(program, ast.Name(name))]
        # Of a function's arguments, only `srv` has an attribute `state`, whatever its parameter is called.
        reads = (_reads_parameter(program, each, one, set()) for each in own for one in _parameters_of(each))
        if any(reads) or _reaches_srv_state(program, own):
            found.append(name)
    return found


def _owner_of_state(node: ast.AST) -> Optional[str]:
    """`a` for `a.state` and `getattr(a, "state")`."""
    if isinstance(node, ast.Attribute) and node.attr == "state":
        return name_of(node.value)
    if isinstance(node, ast.Call) and name_of(node.func) == "getattr" and len(node.args) > 1:
        return name_of(node.args[0]) if text_of(node.args[1]) == "state" else None
    return None


def _parameters_of(node: ast.AST) -> list[str]:
    if not isinstance(node, FUNCTIONS):
        return []
    names = [each.arg for each in node.args.posonlyargs + node.args.args + node.args.kwonlyargs]
    return [name for name in names if name != "self"]


def _code_of(program: Program, node: ast.AST) -> list[ast.AST]:
    """The functions of this name, and the values of the module's variable."""
    return [*program.definitions.get(name_of(node), []), *program.values_of(node)]


def _reads_parameter(program: Program, function: ast.AST, name: str, seen: set[tuple[ast.AST, str]]) -> bool:
    """Whether the function, or one that it hands the parameter to, reads its `state`."""
    if (function, name) in seen:
        return False
    seen.add((function, name))
    for node in ast.walk(function):
        if _owner_of_state(node) == name:
            return True
        if not isinstance(node, ast.Call):
            continue
        for helper in _code_of(program, node.func):
            given = [*zip(_parameters_of(helper), node.args), *((each.arg, each.value) for each in node.keywords)]
            passed = [key for key, value in given if key and isinstance(value, ast.Name) and value.id == name]
            if any(_reads_parameter(program, helper, key, seen) for key in passed):
                return True
    return False


def _reaches_srv_state(program: Program, start: list[ast.AST]) -> bool:
    """Whether `srv.state` stands in this code, or in a function that it names, directly or not."""
    waiting, seen = list(start), set(start)
    while waiting:
        for node in ast.walk(waiting.pop()):
            if _owner_of_state(node) == "srv":
                return True
            is_named = isinstance(node, ast.Attribute) or (isinstance(node, ast.Name) and not program.is_local(node))
            found = [each for each in _code_of(program, node) if each not in seen] if is_named else []
            waiting += found
            seen.update(found)
    return False

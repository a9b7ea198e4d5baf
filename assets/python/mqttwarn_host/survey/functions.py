"""What one function takes, returns and changes."""
import ast
from collections import defaultdict
from collections.abc import Iterator
from typing import Optional

from ..channel import Packet
from ..signatures import Function, wants_topic
from .program import ADDING_METHODS, Definition, Program, name_of, parameters_of, text_of
from .texts import pieces_in, plain_kind_of

REMOVING_METHODS = {"clear", "pop", "popitem", "popleft", "remove"}
SENDING_CALLS = {"publish", "send_to_targets"}
# Stands for a key that the source does not spell out.
ANY_KEY = "*"
MOST_REACHED = 40


def describe_function(program: Program, function: Function, definition: Definition) -> Packet:
    parameters = parameters_of(definition)
    nodes = list(_nodes_reached_from(program, definition))
    fields: dict[str, list[ast.AST]] = defaultdict(list)
    for node in nodes:
        for key, value in _entries_in(node):
            fields[key].append(value)
    changes = list(_changes_to_data(program, definition))
    return {
        "parameters": parameters,
        "required": len(parameters) - len(definition.args.defaults),
        "wantsTopic": wants_topic(function),
        "returns": pieces_in(program, program.results_of(definition)),
        "fields": [
            {"name": key, "pieces": pieces_in(program, values), "kind": plain_kind_of(program, values[0])}
            for key, values in fields.items()
        ],
        "sets": sorted({key for key, is_removed in changes if not is_removed}),
        "deletes": sorted({key for key, is_removed in changes if is_removed}),
        "hasEffects": any(_is_effect(program, node) for node in nodes),
    }


def _nodes_reached_from(program: Program, definition: Definition) -> Iterator[ast.AST]:
    """Those of the function, of the functions that it calls, and of the module's variables that they read."""
    waiting: list[ast.AST] = [definition]
    seen = set(waiting)
    while waiting and len(seen) < MOST_REACHED:
        for node in ast.walk(waiting.pop(0)):
            if not program.take_step():
                return
            yield node
            found: list[ast.AST] = []
            if isinstance(node, ast.Call):
                found += program.definitions.get(name_of(node.func), [])
            elif isinstance(node, ast.Name) and not program.is_local(node):
                found += [value for value in program.values_of(node) if isinstance(value, ast.Dict)]
            waiting += [each for each in found if each not in seen]
            seen.update(found)


def _entries_in(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """The keys that a node puts into some dictionary, each with its value."""
    pairs: list[tuple[Optional[str], ast.AST]] = []
    if isinstance(node, ast.Dict):
        pairs = [(text_of(key), value) for key, value in zip(node.keys, node.values)]
    elif isinstance(node, ast.Call) and name_of(node.func) in ("dict", "update"):
        pairs = [(keyword.arg, keyword.value) for keyword in node.keywords]
    elif isinstance(node, (ast.Assign, ast.AugAssign)):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        pairs = [(text_of(target.slice), node.value) for target in targets if isinstance(target, ast.Subscript)]
    return ((key, value) for key, value in pairs if key is not None)


def _changes_to_data(program: Program, definition: Definition) -> Iterator[tuple[str, bool]]:
    """Each key of the `data` argument that the function sets or removes, and which of the two."""
    parameters = parameters_of(definition)
    data = "data" if "data" in parameters else "".join(parameters[1:2] if len(parameters) > 2 else parameters[:1])
    nodes = list(ast.walk(definition))
    if any(isinstance(node, ast.Name) and node.id == data and isinstance(node.ctx, ast.Store) for node in nodes):
        return

    def is_data(node: ast.AST) -> bool:
        return any(isinstance(each, ast.Name) and each.id == data for each in [node, *program.values_of(node)])

    for node in nodes:
        if isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load) and is_data(node.value):
            yield from ((key, isinstance(node.ctx, ast.Del)) for key in program.texts_of(node.slice) or [ANY_KEY])
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and is_data(node.func.value):
            method = node.func.attr
            if method in ADDING_METHODS | REMOVING_METHODS:
                keys = [key for part in [node, *node.args[:1]] for key, _ in _entries_in(part)]
                keys += [key for part in node.args[:1] for key in program.texts_of(part)]
                yield from ((key, method in REMOVING_METHODS) for key in keys or [ANY_KEY])


def _is_effect(program: Program, node: ast.AST) -> bool:
    """Whether it sends, or changes a variable of the module."""
    changed: ast.AST
    if isinstance(node, ast.Call):
        if (text_of(node.func.slice) if isinstance(node.func, ast.Subscript) else name_of(node.func)) in SENDING_CALLS:
            return True
        if not isinstance(node.func, ast.Attribute) or node.func.attr not in ADDING_METHODS | REMOVING_METHODS:
            return False
        changed = node.func
    elif isinstance(node, (ast.Subscript, ast.Attribute)) and not isinstance(node.ctx, ast.Load):
        changed = node
    else:
        return isinstance(node, ast.Global)
    while isinstance(changed, (ast.Subscript, ast.Attribute)):
        changed = changed.value
    return isinstance(changed, ast.Name) and not program.is_local(changed) and bool(program.values_of(changed))

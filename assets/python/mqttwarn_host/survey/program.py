"""The user's files as syntax trees, with what is assigned to each name. The order of statements is not followed."""
import ast
import inspect
import tokenize
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Optional, Union

Definition = Union[ast.FunctionDef, ast.AsyncFunctionDef]
DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef)

MOST_FILES = 50
# Following values through calls can take the square of a file's size, and a start must not wait for that.
MOST_STEPS = 300_000
ADDING_METHODS = {"add", "append", "appendleft", "extend", "insert", "setdefault", "update", "write"}


def text_of(node: Optional[ast.AST]) -> Optional[str]:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def name_of(node: ast.AST) -> str:
    """`c` for both `c` and `a.b.c`."""
    return node.attr if isinstance(node, ast.Attribute) else node.id if isinstance(node, ast.Name) else ""


def parameters_of(definition: Definition) -> list[str]:
    return [parameter.arg for parameter in definition.args.posonlyargs + definition.args.args]


class Program:
    """All files share one namespace, so `helpers.build` and `build` are the same."""

    def __init__(self, files: Iterable[str]) -> None:
        self.nodes: list[tuple[str, ast.AST]] = []
        self.definitions: dict[str, list[Definition]] = defaultdict(list)
        self._scopes: dict[ast.AST, Optional[Definition]] = {}
        self._assigned: dict[tuple[Optional[Definition], str], list[ast.AST]] = defaultdict(list)
        self._locals: set[tuple[Optional[Definition], str]] = set()
        self._places: dict[tuple[str, int], Definition] = {}
        self._steps = 0
        for file in list(dict.fromkeys(files))[:MOST_FILES]:
            with suppress(OSError, SyntaxError, ValueError, RecursionError), tokenize.open(file) as source:
                self._index(file, ast.parse(source.read()))

    def take_step(self) -> bool:
        """False once the survey has done all the work that it may."""
        self._steps += 1
        return self._steps <= MOST_STEPS

    def definition_of(self, function: Callable[..., Any]) -> Optional[Definition]:
        code = getattr(inspect.unwrap(function), "__code__", None)
        return self._places.get((code.co_filename, code.co_firstlineno)) if code else None

    def scope_of(self, node: ast.AST) -> Optional[Definition]:
        return self._scopes.get(node)

    def is_local(self, name: ast.Name) -> bool:
        scope = self.scope_of(name)
        return scope is not None and (scope, name.id) in self._locals

    def values_of(self, node: ast.AST) -> list[ast.AST]:
        """What is put into a variable, or into its item of a written key."""
        subject, suffix = node, ""
        if isinstance(node, ast.Subscript) and text_of(node.slice) is not None:
            subject, suffix = node.value, f"[{text_of(node.slice)}]"
        if not isinstance(subject, ast.Name):
            return self._assigned.get((None, name_of(subject) + suffix), [])
        key = subject.id + suffix
        shared = [] if self.is_local(subject) else self._assigned.get((None, key), [])
        scope = self.scope_of(subject)
        return shared + (self._assigned.get((scope, key), []) if scope else [])

    def results_of(self, definition: Definition) -> list[ast.AST]:
        return self._assigned.get((definition, "return"), [])

    def results_of_call(self, call: ast.Call) -> list[ast.AST]:
        return [result for each in self.definitions.get(name_of(call.func), []) for result in self.results_of(each)]

    def texts_of(self, node: ast.AST) -> list[str]:
        """The texts that an expression is written as, or that its variable is set to or loops over."""
        values = [node, *self.values_of(node)]
        items = [item for value in values for item in getattr(value, "elts", [value])]
        return [text for text in map(text_of, items) if text is not None]

    def words(self) -> set[str]:
        return {text for _, node in self.nodes if (text := text_of(node)) and text.isidentifier()}

    def _index(self, file: str, tree: ast.AST) -> None:
        waiting: list[tuple[ast.AST, Optional[Definition]]] = [(tree, None)]
        while waiting:
            node, scope = waiting.pop()
            self.nodes.append((file, node))
            self._scopes[node] = scope
            if isinstance(node, DEFINITIONS):
                scope = node
                self.definitions[node.name].append(node)
                self._locals.update((node, name) for name in parameters_of(node))
                self._places[file, min(each.lineno for each in [node, *node.decorator_list])] = node
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                self._locals.add((scope, node.id))
            elif isinstance(node, (ast.Return, ast.Yield)) and node.value:
                self._assigned[scope, "return"].append(node.value)
            for target, value in _assignments_in(node):
                self._assign(target, value, scope)
            waiting.extend((child, scope) for child in ast.iter_child_nodes(node))

    def _assign(self, target: ast.AST, value: ast.AST, scope: Optional[Definition], suffix: str = "") -> None:
        if isinstance(target, (ast.Tuple, ast.List)):
            values = getattr(value, "elts", [])
            for at, part in enumerate(target.elts):
                self._assign(part, values[at] if len(values) == len(target.elts) else value, scope)
        elif isinstance(target, ast.Subscript):
            key = text_of(target.slice)
            self._assign(target.value, value, scope, "" if key is None else f"[{key}]")
        elif name_of(target):
            self._assigned[scope if isinstance(target, ast.Name) else None, name_of(target) + suffix].append(value)


def _assignments_in(node: ast.AST) -> Iterator[tuple[ast.AST, ast.AST]]:
    if isinstance(node, ast.Assign):
        yield from ((target, node.value) for target in node.targets)
    elif isinstance(node, (ast.AugAssign, ast.AnnAssign, ast.NamedExpr)) and node.value:
        yield node.target, node.value
    elif isinstance(node, (ast.For, ast.comprehension)):
        yield node.target, node.iter
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr in ADDING_METHODS:
        yield from ((node.func.value, argument) for argument in node.args[-1:])

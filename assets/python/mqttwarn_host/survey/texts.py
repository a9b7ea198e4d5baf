"""Finds the pieces of text that the user wrote and that can end up in a value."""
import ast
from collections.abc import Iterable
from typing import Optional

from .program import Program, name_of, text_of

MOST_NODES = 1000
LONGEST_PIECE = 2000

# Their results hold no text.
NUMERIC_CALLS = {"abs", "bool", "float", "int", "len", "round"}
# For methods that look something up, how many of the first arguments do not reach the result.
SEARCHING_ARGUMENTS = {
    **dict.fromkeys("get pop replace sub compile match search findall fullmatch".split(), 1),
    **dict.fromkeys("split rsplit strip lstrip rstrip partition rpartition group encode decode strptime".split(), 2),
}
# Library functions that write markup, each with a sample of it.
MARKUP_CALLS = {
    "escape": "&amp;",
    "escape_markdown": "\\*",
    "markdown": "<p>",
    "to_html": "<table>",
    "tostring": "<element>",
    "quote": "%20",
    "quote_plus": "%20",
    "urlencode": "name=value&name=value",
}
BYTES_CALLS = {"b64encode", "b64decode", "bytes", "bytearray", "digest", "encode", "hexlify", "pack", "check_output"}


def pieces_in(program: Program, values: Iterable[ast.AST]) -> list[str]:
    pieces: set[str] = set()
    waiting = list(values)
    seen = set(waiting)
    while waiting and len(seen) < MOST_NODES and program.take_step():
        node = waiting.pop(0)
        piece = MARKUP_CALLS.get(name_of(node.func)) if isinstance(node, ast.Call) else text_of(node)
        if piece:
            pieces.add(piece[:LONGEST_PIECE])
        found = [source for source in _sources_of(program, node) if source not in seen]
        seen.update(found)
        waiting += found
    return sorted(pieces)


def _sources_of(program: Program, node: ast.AST) -> list[ast.AST]:
    if isinstance(node, ast.Call):
        name = name_of(node.func)
        if name in NUMERIC_CALLS:
            return []
        receiver = [node.func.value] if isinstance(node.func, ast.Attribute) else []
        arguments = node.args[SEARCHING_ARGUMENTS.get(name, 0):]
        return [*receiver, *arguments, *node.keywords, *program.results_of_call(node)]
    if isinstance(node, (ast.Subscript, ast.Attribute, ast.FormattedValue)):
        return [node.value, *program.values_of(node)]
    if isinstance(node, ast.Name):
        return program.values_of(node)
    if isinstance(node, ast.IfExp):
        return [node.body, node.orelse]
    if isinstance(node, ast.Dict):
        return list(node.values)
    return [] if isinstance(node, (ast.Compare, ast.comprehension)) else list(ast.iter_child_nodes(node))


def plain_kind_of(program: Program, value: ast.AST) -> Optional[str]:
    """Its type, if that prints as a plainer one in the daemon. For a variable, all that it is set to must agree."""
    kinds = set(map(_plain_kind_of, program.values_of(value) or [value]))
    return kinds.pop() if len(kinds) == 1 else None


def _plain_kind_of(node: ast.AST) -> Optional[str]:
    called = name_of(node.func) if isinstance(node, ast.Call) else ""
    if called in BYTES_CALLS or (isinstance(node, ast.Constant) and isinstance(node.value, bytes)):
        return "bytes"
    return called if called == "OrderedDict" else None

"""Finds the pieces of text that the user wrote and that can end up in a value."""
import ast
from collections.abc import Iterable

from .program import Program, name_of, text_of

MOST_PIECES = 100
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
    while waiting and len(pieces) < MOST_PIECES:
        node = waiting.pop()
        piece = MARKUP_CALLS.get(name_of(node.func)) if isinstance(node, ast.Call) else text_of(node)
        if piece:
            pieces.add(piece[:LONGEST_PIECE])
        found = set(_sources_of(program, node)) - seen
        seen |= found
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


def is_bytes(program: Program, value: ast.AST) -> bool:
    """Of a variable, only if all that it is set to is bytes."""
    return all(map(_makes_bytes, program.values_of(value) or [value]))


def _makes_bytes(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return name_of(node.func) in BYTES_CALLS
    return isinstance(node, ast.Constant) and isinstance(node.value, bytes)

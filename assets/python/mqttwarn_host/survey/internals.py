"""How the source uses mqttwarn's internals: which options it reads, and what it asks for that is not provided."""
import ast
from collections.abc import Iterator
from typing import NamedTuple, Optional

from mqttwarn.context import RuntimeContext

from ..channel import Packet
from ..srv import INTERNAL_NAMES, MqttClient
from .program import Program, name_of, parameters_of, text_of
from .texts import pieces_in

PARSERS = {"Config", "ConfigParser", "RawConfigParser", "load_configuration"}
OPTION_READERS = {"g", "get", "getboolean", "getdict", "getfloat", "getint", "getlist", "get_config", "has_option"}
SECTION_READERS = {"config", "items", "options"}
PROVIDED = {
    "mwcore": set(INTERNAL_NAMES),
    "mqttc": set(dir(MqttClient)),
    "context": {"config", *dir(RuntimeContext)},
    "task": {"name", "period", "now", "stop", "cancel"},
}
SHOWN_AS = {"mwcore": "srv.mwcore['{}']", "mqttc": "srv.mqttc.{}", "context": "context.{}", "task": "a task's {}"}


class Handle(NamedTuple):
    """What an expression gives: a key of `mwcore`, or `mwcore` itself, `task`, or `section` with its written name."""

    kind: str
    section: Optional[str] = None


class Internals:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._known: dict[ast.AST, Optional[Handle]] = {}
        self._imported = {
            alias.asname or alias.name: Handle("mwcore" if alias.name.endswith("core") else alias.name)
            for _, node in program.nodes
            if isinstance(node, (ast.Import, ast.ImportFrom))
            for alias in node.names
            if "mqttwarn.core" in (_module_of(node), alias.name, f"{_module_of(node)}.{alias.name}")
        }

    def options_read(self) -> list[Packet]:
        """Each with its section, or None where that is computed."""
        found: set[tuple[Optional[str], str]] = set()
        for _, node in self._program.nodes:
            for section, option in self._reads_in(node):
                found.update((section, name) for name in self._texts_passed_as(option))
            if isinstance(node, ast.Attribute) and self._kind_of(node.value) == "cf":
                found.add(("defaults", node.attr))
        return [{"section": section, "name": name} for section, name in found]

    def gaps(self) -> list[Packet]:
        return [
            {"place": {"file": file, "line": getattr(node, "lineno", 1)}, "subject": subject}
            for file, node in self._program.nodes
            for subject in self._gaps_in(node)
        ]

    def _gaps_in(self, node: ast.AST) -> Iterator[str]:
        if isinstance(node, ast.ImportFrom) and node.module == "mqttwarn.core":
            yield from (f"mqttwarn.core.{each.name}" for each in node.names if each.name not in [*INTERNAL_NAMES, "*"])
        subject, name = _member_in(node)
        kind = self._kind_of(subject) if subject else ""
        if kind not in PROVIDED or name is None:
            return
        if kind == "mwcore" and isinstance(node, ast.Attribute) and name in dir(dict):
            return
        if name not in PROVIDED[kind]:
            yield SHOWN_AS[kind].format(name)
        elif name == "period" and isinstance(getattr(node, "ctx", None), ast.Store):
            yield "changing a task's period"

    def _reads_in(self, node: ast.AST) -> Iterator[tuple[Optional[str], ast.AST]]:
        container: ast.AST
        key: ast.AST
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr in OPTION_READERS:
            arguments = node.args + [each.value for each in node.keywords if each.arg not in ("default", "fallback")]
            if self._kind_of(node.func.value) in ("cf", "context") and len(arguments) > 1:
                yield self._section_in(arguments[0]), arguments[1]
            container, key = node.func.value, arguments[0] if arguments else node
        elif isinstance(node, ast.Subscript):
            container, key = node.value, node.slice
        elif isinstance(node, ast.Compare):
            container, key = node.comparators[0], node.left
        else:
            return
        handle = self._handle_of(container)
        if handle and handle.kind == "section":
            yield handle.section, key

    def _section_in(self, node: ast.AST) -> Optional[str]:
        """The name of a section as far as it is written, such as `config:%s`. None if it can be any rule."""
        pieces = pieces_in(self._program, [node])
        return text_of(node) or next((piece for piece in pieces if piece.startswith("config:")), None)

    def _texts_passed_as(self, node: ast.AST) -> list[str]:
        """If it is a parameter of a helper, the texts that the calls of that pass."""
        program = self._program
        scope = program.scope_of(node)
        if not (isinstance(node, ast.Name) and scope and node.id in parameters_of(scope) and node.id != "self"):
            return program.texts_of(node)
        position = [name for name in parameters_of(scope) if name != "self"].index(node.id)
        calls = [call for _, call in program.nodes if isinstance(call, ast.Call) and name_of(call.func) == scope.name]
        arguments = [argument for call in calls for argument in call.args[position:position + 1]]
        arguments += [each.value for call in calls for each in call.keywords if each.arg == node.id]
        return [text for argument in arguments for text in program.texts_of(argument)]

    def _kind_of(self, node: ast.AST) -> str:
        handle = self._handle_of(node)
        return handle.kind if handle else ""

    def _handle_of(self, node: ast.AST) -> Optional[Handle]:
        if node not in self._known:
            self._known[node] = None  # A variable may be set to itself.
            self._known[node] = self._find_handle(node)
        return self._known[node]

    def _find_handle(self, node: ast.AST) -> Optional[Handle]:
        if isinstance(node, ast.Attribute) and node.attr == "mwcore":
            return Handle("mwcore")
        if isinstance(node, ast.Attribute) and node.attr == "mqttc" and name_of(node.value) == "srv":
            return Handle("mqttc")
        if isinstance(node, ast.Attribute) and node.attr == "core" and name_of(node.value) == "mqttwarn":
            return Handle("mwcore")
        subject, name = _member_in(node)
        kind = self._kind_of(subject) if subject else ""
        if kind == "mwcore" and name in INTERNAL_NAMES:
            return Handle(name)
        if kind == "context" and name == "config":
            return Handle("cf")
        if kind in ("cf", "ptlist") and isinstance(node, ast.Subscript):
            return Handle("task") if kind == "ptlist" else Handle("section", self._section_in(node.slice))
        sources = self._program.values_of(node)
        if isinstance(node, ast.Call):
            called = name_of(node.func)
            if called in PARSERS:
                return Handle("cf")
            if called in SECTION_READERS and isinstance(node.func, ast.Attribute) and node.args:
                if self._kind_of(node.func.value) == "cf":
                    return Handle("section", self._section_in(node.args[0]))
            sources = list(node.args[:1]) if called == "dict" else self._program.results_of_call(node)
        found = next(filter(None, map(self._handle_of, sources)), None)
        if found or not isinstance(node, ast.Name):
            return found
        if self._program.is_local(node):
            return Handle("cf") if node.id == "cf" else None
        return self._imported.get(node.id)


def _module_of(node: ast.AST) -> str:
    return (node.module or "") if isinstance(node, ast.ImportFrom) else ""


def _member_in(node: ast.AST) -> tuple[Optional[ast.AST], Optional[str]]:
    """`a` and `b` for each of `a.b`, `a['b']` and `a.get('b')`."""
    if isinstance(node, ast.Attribute):
        return node.value, node.attr
    if isinstance(node, ast.Subscript):
        return node.value, text_of(node.slice)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr == "get" and node.args:
        return node.func.value, text_of(node.args[0])
    return None, None

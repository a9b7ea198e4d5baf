"""Tells the daemon which of the user's files each module imports, so that a reload knows what has changed."""
import builtins
import hashlib
import importlib
import sys
import threading
import traceback
from collections import defaultdict
from collections.abc import Iterable
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Optional, Union

from .channel import Channel
from .errors import is_users_file

# A file, or the number by which the daemon knows a module.
Importer = Union[str, int]


class ImportTracker:
    """Hooks into the import system, as an import can happen at any time: also in a function, or by a computed name."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._digests: dict[str, Optional[str]] = {}
        self._imports: dict[Importer, set[str]] = defaultdict(set)
        self._reported: dict[int, set[str]] = {}
        self._packages: set[str] = set()
        self._lock = threading.RLock()
        self._watch_loader()
        self._watch_import_statements()

    def add_file(self, module: int, file: str, digest: Optional[str]) -> None:
        self._digests[file] = digest
        self._link(module, file)

    def import_named(self, module: int, name: str) -> ModuleType:
        """The package of a module that the configuration names counts as the user's, also if it is installed."""
        self._packages.add(name.partition(".")[0])
        imported = importlib.import_module(name)
        self._link_names(module, name, ())
        return imported

    def files_of(self, module: int) -> set[str]:
        with self._lock:
            return set(self._reported.get(module, ()))

    def remove(self, module: int) -> None:
        with self._lock:
            self._imports.pop(module, None)
            self._reported.pop(module, None)

    def forget_changed(self) -> None:
        """Has the next import run a file anew if it has changed, or imports one that has."""
        importlib.invalidate_caches()
        with self._lock:
            changed = {file for file, digest in list(self._digests.items()) if _digest_of(file) != digest}
            stale = {file for file in list(self._digests) if changed & self._reachable_from(file)}
            for file in stale:
                del self._digests[file]
                self._imports.pop(file, None)
        prefixes = tuple(f"{name}." for name in list(sys.modules) if _file_of(name) in stale)
        for name in [name for name in list(sys.modules) if f"{name}.".startswith(prefixes)]:
            package, _, attribute = name.rpartition(".")
            members = getattr(sys.modules.get(package), "__dict__", {})
            if sys.modules.pop(name, None) is members.get(attribute):
                members.pop(attribute, None)

    def _watch_loader(self) -> None:
        """Sees each file that is run, however it was asked for."""
        get_code = SourceFileLoader.get_code

        def watched(loader: SourceFileLoader, fullname: str) -> Optional[CodeType]:
            file = str(loader.path)
            if not is_users_file(file) and fullname.partition(".")[0] not in self._packages:
                return get_code(loader, fullname)
            source = loader.get_data(file)
            self._digests[file] = hashlib.sha256(source).hexdigest()
            callers = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe()))
            importer = next((caller for caller in callers if caller in self._digests), None)
            if importer is not None:
                self._link(importer, file)
            code: CodeType = compile(source, file, "exec", dont_inherit=True)
            return code

        setattr(SourceFileLoader, "get_code", watched)

    def _watch_import_statements(self) -> None:
        """Sees the imports of files that have been run already."""
        original = builtins.__import__

        def watched(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
            module = original(name, globals, locals, fromlist, level)
            if isinstance(globals, dict) and globals.get("__file__") in self._digests:
                absolute = getattr(module, "__name__", name) if level else name
                self._link_names(globals["__file__"], absolute, fromlist or ())
            return module

        builtins.__import__ = watched

    def _link_names(self, importer: Importer, name: str, members: Iterable[str]) -> None:
        """For `from a.b import c`, the files of `a`, `a.b` and `a.b.c`."""
        parts = name.split(".")
        packages = [".".join(parts[:end + 1]) for end in range(len(parts))]
        for each in packages + [f"{name}.{member}" for member in members]:
            file = _file_of(each)
            if file in self._digests:
                self._link(importer, file)

    def _link(self, importer: Importer, file: str) -> None:
        with self._lock:
            if file in self._imports[importer]:
                return
            self._imports[importer].add(file)
            if isinstance(importer, int):
                self._reported.setdefault(importer, set())
            for module, reported in self._reported.items():
                if importer == module or importer in reported:
                    for each in self._reachable_from(file) - reported:
                        reported.add(each)
                        digest = self._digests.get(each)
                        self._channel.send({"event": "imported", "module": module, "file": each, "digest": digest})

    def _reachable_from(self, file: str) -> set[str]:
        found: set[str] = set()
        waiting = {file}
        while waiting:
            found |= waiting
            waiting = {imported for each in waiting for imported in self._imports.get(each, ())} - found
        return found


def _file_of(name: str) -> str:
    """Empty if there is none. It avoids `getattr`, which would make a lazy module load itself."""
    try:
        return str(object.__getattribute__(sys.modules[name], "__file__"))
    except (KeyError, AttributeError):
        return ""


def _digest_of(file: str) -> Optional[str]:
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:
        return None

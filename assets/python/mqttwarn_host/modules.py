"""Imports the user's files."""
import base64
import importlib.util
import sys
import threading
from pathlib import Path
from types import ModuleType
from typing import Optional

from .channel import Packet
from .imports import ImportTracker


class UserModule:
    """Imported at first use, and again if that failed."""

    def __init__(self, request: Packet, imports: ImportTracker) -> None:
        self._imports = imports
        self._key: int = request["module"]
        self._source: Packet = request["source"]
        self._private_name = f"mqttwarn_user_{self._key}"
        self._module: Optional[ModuleType] = None
        self._lock = threading.Lock()

    def get(self) -> ModuleType:
        with self._lock:
            if self._module is None:
                self._module = self._import()
            return self._module

    def unload(self) -> None:
        self._imports.remove(self._key)
        sys.modules.pop(self._private_name, None)

    def _import(self) -> ModuleType:
        if "name" in self._source:
            return self._imports.import_named(self._key, self._source["name"])
        file = Path(self._source["file"])
        add_search_folder(str(file.parent))
        self._imports.add_file(self._key, str(file), self._source["digest"])
        module = ModuleType(file.stem if _is_free_for(file) else self._private_name)
        module.__file__ = str(file)
        code = compile(base64.b64decode(self._source["code"]), str(file), "exec", dont_inherit=True)
        sys.modules[module.__name__] = module
        try:
            exec(code, vars(module))
        except BaseException:
            sys.modules.pop(module.__name__, None)
            raise
        return module


def add_search_folder(folder: str) -> None:
    """Last, so that a plugin called `slack.py` still finds the library `slack`."""
    if folder not in sys.path:
        sys.path.append(folder)


def _is_free_for(file: Path) -> bool:
    """Whether `import STEM` would run this file, and has not yet. Its neighbours can then share its state."""
    if file.stem in sys.modules or "." in file.stem:
        return False
    spec = importlib.util.find_spec(file.stem)
    return spec is None or spec.origin == str(file)

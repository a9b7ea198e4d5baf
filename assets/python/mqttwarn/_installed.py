"""Finds in an installed mqttwarn what the modules of this package lack."""
import importlib.machinery
import importlib.util
import os
import sys
from typing import Any, Optional


def installed_name(module: str, name: str, shared: Optional[dict[str, Any]] = None) -> Any:
    """`shared` replaces variables of the installed module, whose own daemon never runs to set them."""
    alias = module.replace(".", "._installed_")
    if alias not in sys.modules and not name.startswith("__"):
        _load(module, alias, shared or {})
    try:
        return vars(sys.modules[alias])[name]
    except KeyError:
        raise AttributeError(f"{module}.{name} is an internal of mqttwarn that is not available here") from None


def _load(module: str, alias: str, shared: dict[str, Any]) -> None:
    folders = [folder for folder in sys.modules["mqttwarn"].__path__ if folder != os.path.dirname(__file__)]
    found = importlib.machinery.PathFinder.find_spec(module, folders)
    spec = found and importlib.util.spec_from_file_location(alias, found.origin)
    if not spec or not spec.loader:
        return
    loaded = sys.modules[alias] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(loaded)
    except BaseException:
        del sys.modules[alias]
        raise
    vars(loaded).update(shared)

"""The helpers that functions and plugins use."""
import importlib
import importlib.util
import json
import os
import queue
import re
import string
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO, Optional, Union

from ._installed import installed_name

PathLike = Union[str, Path]

TRUTHS = dict.fromkeys("1 t true y yes on".split(), True) | dict.fromkeys("0 f false n no off".split(), False)


class Formatter(string.Formatter):
    """`str.format`, with `!j` for JSON."""

    def convert_field(self, value: Any, conversion: Any) -> Any:
        return json.dumps(value) if conversion == "j" else super().convert_field(value, conversion)


def asbool(obj: object) -> bool:
    truth = TRUTHS.get(obj.strip().lower()) if isinstance(obj, str) else bool(obj)
    if truth is None:
        raise ValueError(f"{obj!r} is neither true nor false")
    return truth


def truncate(s: object, limit: int = 200, ellipsis: str = "...") -> str:
    with suppress(UnicodeDecodeError):
        s = s.decode() if isinstance(s, bytes) else s
    text = str(s).strip()
    return text if len(text) <= limit else text[:limit].rstrip() + ellipsis


def parse_cron_options(argstring: str) -> dict[str, Union[str, float]]:
    """Reads `60; now=true`."""
    interval, *rest = argstring.split(";")
    pairs = (option.partition("=") for option in rest)
    return {"interval": float(interval), **{name.strip(): value.strip() for name, _, value in pairs}}


def sanitize_function_name(name: object) -> str:
    """The name in `name()`."""
    match = re.match(r"(\w+)\(\)", str(name))
    if match is None:
        raise ValueError(f"{name!r} names no function")
    return match[1]


def timeout(
    func: Callable[..., Any],
    args: Iterable[Any] = (),
    kwargs: Optional[Mapping[str, Any]] = None,
    timeout_secs: float = 10.0,
    default: Any = False,
) -> Any:
    """What the function returns, or `default` if it takes too long. It is not stopped then."""
    outcomes: queue.SimpleQueue[tuple[Any, Optional[Exception]]] = queue.SimpleQueue()

    def run() -> None:
        try:
            outcomes.put((func(*args, **(kwargs or {})), None))
        except Exception as failure:
            outcomes.put((None, failure))

    threading.Thread(target=run, daemon=True).start()
    try:
        result, error = outcomes.get(timeout=timeout_secs)
    except queue.Empty:
        return default
    if error is not None:
        raise error
    return result


def load_file(path: PathLike, retry_tries: Any = None, retry_interval: Any = 0.075, unlink: bool = False) -> BinaryIO:
    """Opens a file that may be about to appear."""
    for _ in range(int(retry_tries or 1) - 1):
        if os.path.exists(path):
            break
        time.sleep(float(retry_interval))
    file = open(path, "rb")
    if unlink:
        with suppress(OSError):
            os.remove(path)
    return file


def load_module_from_file(path: PathLike) -> ModuleType:
    spec = importlib.util.spec_from_file_location(Path(path).stem, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is no Python file")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def load_module_by_name(name: str) -> ModuleType:
    return importlib.import_module(name)


def load_functions(filepath: Optional[PathLike] = None) -> Optional[ModuleType]:
    return load_module_from_file(filepath) if filepath else None


def load_function(name: str, py_mod: ModuleType) -> Any:
    return getattr(py_mod, name)


def __getattr__(name: str) -> Any:
    return installed_name(__name__, name)

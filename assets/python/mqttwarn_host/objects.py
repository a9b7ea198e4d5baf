"""Finds an object again that a function returned earlier."""
import base64
import io
import os
import pickle
import sys
import threading
import time
import types
from collections import OrderedDict
from typing import Any, Optional

from .errors import is_users_file

MOST_OBJECTS = 10_000
MOST_BYTES = 16 << 20
LARGEST_COPY = 64 << 10
MOST_PARTS = 50_000

VALUE_MODULES = {"collections", "datetime", "decimal", "fractions", "ipaddress", "pathlib", "uuid"}
VALUE_TYPES = (complex, dict, float, int, list, range, set, str, time.struct_time, types.SimpleNamespace)


class _Latest:
    """Objects by their tokens, within a number and a size."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._prefix = os.urandom(6).hex()
        self._count = 0
        self._bytes = 0
        self._objects: OrderedDict[str, tuple[object, int]] = OrderedDict()
        self._tokens: dict[int, str] = {}
        self._lock = threading.Lock()

    def add(self, value: object, size: int) -> str:
        with self._lock:
            token = self._tokens.get(id(value))
            if token is None:
                self._count += 1
                token = self._tokens[id(value)] = f"{self._prefix}-{self._count}"
            self._bytes += size - self._objects.pop(token, (None, 0))[1]
            self._objects[token] = (value, size)
            while len(self._objects) > (self._most if self._bytes <= MOST_BYTES else 1):
                _, (oldest, freed) = self._objects.popitem(last=False)
                del self._tokens[id(oldest)]
                self._bytes -= freed
        return token

    def get(self, token: str) -> Optional[object]:
        return self._objects.get(token, (None, 0))[0]


class ObjectStore:
    """
    Nobody knows when a message has left the journal for good, so only the latest objects are kept. An object's
    `origin` names it, and also holds a copy for when it has been dropped or the process has been replaced.
    """

    def __init__(self) -> None:
        self._fields = _Latest(MOST_OBJECTS)
        self._parts = _Latest(MOST_PARTS)

    def remember(self, value: object) -> str:
        try:
            copy = pickle.dumps(value, protocol=4)
            size = len(copy)
        except Exception:
            copy, size = b"", _shallow_size(value)
        return f"{self._fields.add(value, size)} {base64.b64encode(copy if size <= LARGEST_COPY else b'').decode()}"

    def remember_part(self, value: object) -> str:
        """For an object inside another, or one that a template computed. It has no copy, and pushes out no field."""
        return self._parts.add(value, _shallow_size(value))

    def recall(self, origin: str) -> Optional[object]:
        token, has_copy, copy = origin.partition(" ")
        kept = (self._fields if has_copy else self._parts).get(token)
        if kept is not None:
            return kept
        try:
            restored: object = _CarefulUnpickler(io.BytesIO(base64.b64decode(copy))).load()
        except Exception:
            return None
        return restored


def _shallow_size(value: object) -> int:
    try:
        return sys.getsizeof(value) + sum(map(sys.getsizeof, getattr(value, "__dict__", {}).values()))
    except Exception:
        return 0


def is_users_class(kind: type) -> bool:
    return is_users_file(getattr(sys.modules.get(kind.__module__), "__file__", None) or "<built-in>")


class _CarefulUnpickler(pickle.Unpickler):
    """Copies rest on disk or in Redis, so they may name the user's own classes and plain values, but no other code."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name) if module in sys.modules else None
        if isinstance(found, type):
            if found.__module__.partition(".")[0] in VALUE_MODULES or found in VALUE_TYPES or is_users_class(found):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not restored")


class StandIn:
    """What is left of an object that cannot be had again: its text, attributes and properties."""

    def __init__(self, text: str, representation: str, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._texts = (text, representation)

    def __str__(self) -> str:
        return self._texts[0]

    def __repr__(self) -> str:
        return self._texts[1]

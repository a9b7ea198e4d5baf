"""`srv.state`, which travels as JSON text."""
import copy
import json
import math
from typing import Any

from mqttwarn.model import Service

STORABLE = "it holds only text, finite numbers, booleans, None, lists and dictionaries with text keys"


def with_state(srv: Service, text: str) -> Service:
    """The `srv` of one call."""
    own = copy.copy(srv)
    vars(own)["state"] = json.loads(text)
    return own


def state_of(srv: Service) -> str:
    """Raises for a value that JSON cannot hold."""
    state = vars(srv).get("state")
    if not isinstance(state, dict):
        raise TypeError("srv.state must be a dictionary")
    _check_storable(state, "srv.state", set())
    text = json.dumps(state, ensure_ascii=False, separators=(",", ":"))
    # Half of a surrogate pair has no UTF-8, and becomes JSON's escape.
    return text.encode(errors="backslashreplace").decode()


def _check_storable(value: Any, path: str, parents: set[int]) -> None:
    if value is None or isinstance(value, (str, int)) or (isinstance(value, float) and math.isfinite(value)):
        return
    if not isinstance(value, (dict, list, tuple)):
        kind = value if isinstance(value, float) else f"of the type {type(value).__name__}"
        raise TypeError(f"{path} is {kind}, which srv.state cannot store: {STORABLE}")
    if id(value) in parents:
        raise TypeError(f"{path} contains itself, which srv.state cannot store")
    parents.add(id(value))
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(value, dict) and not isinstance(key, str):
            raise TypeError(f"{path} has the key {key!r}, which srv.state cannot store: {STORABLE}")
        _check_storable(item, f"{path}[{key!r}]", parents)
    parents.remove(id(value))

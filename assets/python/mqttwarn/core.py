"""The names of `srv.mwcore`, for code that imports them."""
from typing import Any

from ._installed import installed_name

# The host fills it before it loads any of the user's code.
internals: dict[str, Any] = {}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return list(internals)
    return internals[name] if name in internals else installed_name(__name__, name, internals)

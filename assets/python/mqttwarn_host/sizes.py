"""Refuses a result that is too large before it has been copied. Sizes are estimated as in src/text/size.ts."""
from collections.abc import Mapping
from typing import Any

SLOT_BYTES = 8
TEXT_BYTES = 16
CONTAINER_BYTES = 48


class ResultTooLarge(ValueError):
    pass


class SizeLimit:
    """Adds up the parts of one call's result."""

    def __init__(self, limit: int) -> None:
        self.size = 0
        self._limit = limit

    def add(self, value: object) -> None:
        """Without the items of a container, which are added when they are reached."""
        if isinstance(value, str):
            self.size += TEXT_BYTES + len(value if value.isascii() else value.encode(errors="replace"))
        elif isinstance(value, (bytes, bytearray, memoryview)):
            self.size += CONTAINER_BYTES + len(value)
        elif value is not None and not isinstance(value, (int, float)):
            self.size += CONTAINER_BYTES + (SLOT_BYTES * len(value) if isinstance(value, list) else 0)
        self.check()

    def add_keys(self, mapping: Mapping[Any, Any]) -> None:
        self.size += 2 * SLOT_BYTES * len(mapping)
        for key in list(mapping):
            self.add(key)

    def check(self) -> None:
        if self.size > self._limit:
            raise ResultTooLarge(f"its result is over the limit of {self._limit / 2**20:g}MiB")

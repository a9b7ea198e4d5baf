"""Lines of JSON over two pipes of their own, so that `print` and `input` cannot disturb them."""
import json
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

Packet = dict[str, Any]

REQUESTS_FD = 3
REPLIES_FD = 4


class PacketTooLarge(ValueError):
    pass


class Channel:
    def __init__(self) -> None:
        self.line_limit = sys.maxsize
        for descriptor in (REQUESTS_FD, REPLIES_FD):
            os.set_inheritable(descriptor, False)
        self._requests = os.fdopen(REQUESTS_FD, "rb", buffering=1 << 16)
        self._replies = os.fdopen(REPLIES_FD, "wb")
        self._encode = json.JSONEncoder(separators=(",", ":"), check_circular=False, ensure_ascii=False).encode
        self._lock = threading.RLock()

    def __iter__(self) -> Iterator[Packet]:
        """The daemon's requests, until it has finished or died."""
        with suppress(OSError):
            for line in self._requests:
                if line.endswith(b"\n"):
                    yield json.loads(line)

    def send(self, packet: Packet) -> None:
        """Nothing is held back, so that after a crash the daemon knows which call was running."""
        # The escape of a lone surrogate is the same in JSON as in Python.
        line = self._encode(packet).encode(errors="backslashreplace") + b"\n"
        if len(line) > self.line_limit:
            raise PacketTooLarge(f"Python can hand over at most {self.line_limit / 2**20:g}MiB of JSON at once")
        with self._lock, suppress(OSError):
            self._replies.write(line)
            self._replies.flush()

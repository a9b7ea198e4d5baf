"""Imports and functions run in the main thread, in order. Each task and plugin call has a thread of its own."""
import logging
import queue
import threading
from collections.abc import Iterator
from typing import Optional

from .calls import Calls
from .channel import Channel, Packet, PacketTooLarge
from .errors import describe
from .lifetime import exit_soon, prepare_process
from .srv import LEVELS, LogForwarder


def serve() -> None:
    prepare_process()
    channel = Channel()
    logging.getLogger().addHandler(LogForwarder(channel))
    requests = iter(channel)
    setup = next(requests, None)
    if setup is not None:
        channel.line_limit = setup["lineLimit"]
        Server(channel, Calls(channel, setup)).run(requests)


class Server:
    def __init__(self, channel: Channel, calls: Calls) -> None:
        self._channel = channel
        self._calls = calls
        self._in_order: queue.SimpleQueue[Optional[Packet]] = queue.SimpleQueue()

    def run(self, requests: Iterator[Packet]) -> None:
        threading.Thread(target=self._dispatch, args=[requests], daemon=True).start()
        while (request := self._in_order.get()) is not None:
            if request["op"] == "unload":
                self._calls.remove_module(request)
            else:
                self._answer(request)

    def _dispatch(self, requests: Iterator[Packet]) -> None:
        try:
            for request in requests:
                operation = request["op"]
                if operation in ("function", "operate", "unload"):
                    self._in_order.put(request)
                elif operation == "level":
                    logging.getLogger().setLevel(LEVELS[request["level"]])
                elif operation == "connection":
                    self._calls.services.mqttc.connected = request["connected"]
                elif operation == "configure":
                    self._calls.reconfigure(request)
                elif operation == "load":
                    self._calls.add_module(request)
                    self._in_order.put(request)
                else:
                    threading.Thread(target=self._answer, args=[request], daemon=False).start()
        finally:
            exit_soon()
            self._in_order.put(None)

    def _answer(self, request: Packet) -> None:
        reply: Packet = {"event": "reply", "id": request["id"]}
        is_loaded = False
        try:
            self._calls.modules[request["module"]].get()
            is_loaded = True
            reply["result"] = getattr(self._calls, request["op"])(request)
        except BaseException as error:  # Not even `sys.exit()` ends more than the call.
            reply["error"] = {**describe(error), "whileLoading": not is_loaded}
        try:
            self._channel.send(reply)
        except PacketTooLarge as error:
            refusal = {"problem": f"its result is too large: {error}", "whileLoading": not is_loaded}
            self._channel.send({"event": "reply", "id": request["id"], "error": refusal})

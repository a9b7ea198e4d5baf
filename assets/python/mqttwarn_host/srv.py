"""The `srv` that functions and plugins get."""
import base64
import itertools
import logging
from typing import Any, NoReturn, Union

from mqttwarn import core
from mqttwarn.configuration import Config
from mqttwarn.context import RuntimeContext
from mqttwarn.model import Service

from .channel import Channel, Packet
from .tasks import Task

Payload = Union[str, bytes, bytearray, int, float, None]

INTERNAL_NAMES = ("cf", "context", "send_to_targets", "mqttc", "ptlist", "logger", "SCRIPTNAME")

LEVELS = {
    "debug": logging.DEBUG,
    "info": logging.INFO,
    "warn": logging.WARNING,
    "error": logging.ERROR,
    "critical": logging.CRITICAL,
}


class LogForwarder(logging.Handler):
    def __init__(self, channel: Channel) -> None:
        super().__init__()
        self._channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        reached = [name for name, number in LEVELS.items() if record.levelno >= number]
        try:
            text = self.format(record)
        except Exception:
            text = f"{record.msg!r} {record.args!r}"
        self._channel.send({"event": "log", "level": (reached or ["debug"])[-1], "name": record.name, "text": text})


class PublishReceipt:
    """As paho's `MQTTMessageInfo`. The daemon has taken the message over, so there is nothing to wait for."""

    rc = 0

    def __init__(self, mid: int) -> None:
        self.mid = mid

    def __getitem__(self, index: int) -> int:
        return (self.rc, self.mid)[index]

    def is_published(self) -> bool:
        return True

    def wait_for_publish(self, timeout: object = None) -> None:
        return None


class MqttClient:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._mids = itertools.count(1)
        self.connected = True

    def is_connected(self) -> bool:
        return self.connected

    def publish(
        self, topic: str, payload: Payload = None, qos: int = 0, retain: bool = False, properties: object = None
    ) -> PublishReceipt:
        if not isinstance(topic, str) or not topic or "+" in topic or "#" in topic:
            raise ValueError(f"cannot publish to the topic {topic!r}")
        if qos not in (0, 1, 2):
            raise ValueError(f"cannot publish with the QoS {qos!r}: use 0, 1 or 2")
        details = {"qos": int(qos), "retain": bool(retain)}
        self._channel.send({"event": "publish", **_message(topic, payload), **details})
        return PublishReceipt(next(self._mids))

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"srv.mqttc.{name} is not available in mqttwarn-ts, whose srv.mqttc can only publish")


class Internals(dict[str, Any]):
    def __missing__(self, name: str) -> NoReturn:
        offered = ", ".join(self)
        raise KeyError(f"srv.mwcore[{name!r}] is an internal of mqttwarn that is not available here; use {offered}")


class Services(dict[str, Service]):
    """One `srv` for each name of a logger."""

    def __init__(self, channel: Channel, config: Config) -> None:
        def send_to_targets(section: str, topic: str, payload: Payload) -> None:
            channel.send({"event": "sendToTargets", "section": str(section), **_message(topic, payload)})

        self.mqttc = MqttClient(channel)
        self.tasks: dict[str, Task] = {}
        self._internals = Internals(
            cf=config,
            context=RuntimeContext(config),
            send_to_targets=send_to_targets,
            mqttc=self.mqttc,
            ptlist=self.tasks,
            logger=logging.getLogger("mqttwarn.core"),
            SCRIPTNAME="mqttwarn",
        )
        core.internals.update(self._internals)

    def set_tasks(self, tasks: list[Packet]) -> None:
        self.tasks.clear()
        self.tasks.update({task["name"]: Task(task["name"], float(task["period"]), task["now"]) for task in tasks})

    def __missing__(self, name: str) -> Service:
        return self.setdefault(name, Service(self.mqttc, logging.getLogger(name), self._internals, "mqttwarn"))


def _message(topic: str, payload: object) -> Packet:
    if payload is None:
        payload = b""
    if isinstance(payload, (str, int, float)):
        payload = (payload if isinstance(payload, str) else str(payload)).encode()
    if not isinstance(payload, (bytes, bytearray)):
        raise TypeError(f"a payload must be text, bytes, a number or None, not {type(payload).__name__}")
    return {"topic": str(topic), "payload": base64.b64encode(payload).decode()}

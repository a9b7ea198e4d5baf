"""The types of `srv` and `item`."""
import dataclasses
import logging
from typing import Any, Optional, Union

from ._installed import installed_name

TdataType = dict[str, Any]
TopicTargetType = Union[list[Any], dict[str, Any], str, None]


class Service:
    def __init__(self, mqttc: Any, logger: logging.Logger, mwcore: dict[str, Any], program: str) -> None:
        self.SCRIPTNAME = program
        self.logging = logger
        self.mqttc = mqttc
        self.mwcore = mwcore

    def __getattr__(self, name: str) -> Any:
        if name != "state":
            raise AttributeError(f"'Service' object has no attribute {name!r}")
        raise AttributeError(
            "srv.state was not found in the source of this function, so it has none; "
            "write srv.state in the function itself (a plugin never has one)"
        )


class Struct:
    """Keywords as attributes. A plugin's `item` is one."""

    def __init__(self, /, **attributes: Any) -> None:
        vars(self).update(attributes)

    def get(self, key: str, default: Any = None) -> Any:
        value = vars(self).get(key)
        return default if value is None else value

    def enum(self) -> dict[str, Any]:
        return dict(vars(self))

    def asdict(self) -> dict[str, Any]:
        return self.enum()

    def __repr__(self) -> str:
        return f"Struct({vars(self)!r})"


@dataclasses.dataclass
class ProcessorItem:
    """The type with which plugins annotate `item`."""

    service: Optional[str] = None
    target: Optional[str] = None
    config: dict[str, Any] = dataclasses.field(default_factory=dict)
    section: Optional[str] = None
    addrs: TopicTargetType = dataclasses.field(default_factory=list)
    priority: Optional[int] = None
    topic: Optional[str] = None
    title: Optional[str] = None
    message: Union[str, bytes, None] = None
    data: Optional[TdataType] = None

    def get(self, key: str, default: Any = None) -> Any:
        return vars(self).get(key, default)

    def asdict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclasses.dataclass(order=True)
class Job:
    """Jobs compare by priority alone."""

    prio: Any
    service: Any = dataclasses.field(compare=False)
    section: Any = dataclasses.field(compare=False)
    topic: Any = dataclasses.field(compare=False)
    payload: Any = dataclasses.field(compare=False)
    data: Any = dataclasses.field(compare=False)
    target: Any = dataclasses.field(compare=False)


def __getattr__(name: str) -> Any:
    return installed_name(__name__, name)

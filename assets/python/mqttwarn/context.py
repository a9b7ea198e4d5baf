"""The type of `srv.mwcore["context"]`, as far as it reads the configuration."""
from typing import Any, NoReturn, Optional

from ._installed import installed_name
from .configuration import Config


class RuntimeContext:
    def __init__(self, config: Config) -> None:
        self.config = config

    def get_config(self, section: str, name: str) -> Optional[str]:
        return self.config.get(section, name, fallback=None)

    def get_topic(self, section: str) -> str:
        return self.config.get(section, "topic", fallback=section)

    def get_sections(self) -> list[str]:
        """The names of the rules."""
        names = [name for name in self.config.sections() if name not in ("defaults", "cron", "failover")]
        rules = [name for name in names if not name.startswith("config:")]
        return [name for name in rules if {"targets", "notify"} & set(self.config.options(name))]

    def get_qos(self, section: str) -> Any:
        return self.config.g(section, "qos", self.config.g("defaults", "qos", 0))

    def get_timeout(self, section: str) -> Any:
        return self.config.g(section, "timeout", -1)

    def get_notify_only_on_timeout(self, section: str) -> bool:
        return bool(self.config.g(section, "notify_only_on_timeout"))

    def get_service_config(self, service: str) -> dict[str, Any]:
        return self.config.config(f"config:{service}")

    def get_service_targets(self, service: str) -> Any:
        return self.config.getdict(f"config:{service}", "targets") or [None]

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"context.{name} is an internal of mqttwarn that is not available here")


def __getattr__(name: str) -> Any:
    return installed_name(__name__, name)

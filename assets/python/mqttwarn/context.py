"""The type of `srv.mwcore["context"]`, as far as it reads the configuration."""
from typing import Any, NoReturn, Optional

from .configuration import Config


class RuntimeContext:
    def __init__(self, config: Config) -> None:
        self.config = config

    def get_config(self, section: str, name: str) -> Optional[str]:
        return self.config.get(section, name, fallback=None)

    def get_topic(self, section: str) -> str:
        return self.config.get(section, "topic", fallback=section)

    def get_service_config(self, service: str) -> dict[str, Any]:
        return self.config.config(f"config:{service}")

    def get_service_targets(self, service: str) -> Any:
        return self.config.getdict(f"config:{service}", "targets") or [None]

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"context.{name} is an internal of mqttwarn that is not available here")

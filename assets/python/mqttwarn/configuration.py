"""The type of `srv.mwcore["cf"]`."""
import configparser
import copy
import logging
from typing import Any, Optional

from ._installed import installed_name

TextAndValue = tuple[str, Any]

# The attributes for options that the file leaves out, where the daemon sends no value of its own.
UNSET_SETTINGS: dict[str, Any] = {
    **dict.fromkeys(["functions", "ca_certs", "certfile", "keyfile", "tls_version"]),
    **dict.fromkeys(["loglevel", "filteredmessagesloglevel"], "INFO"),
    "protocol": 3,
    "num_workers": 1,
}


class Config(configparser.RawConfigParser):
    """The configuration as the daemon read it. `get` gives text, `g` a typed value, and `[defaults]` attributes."""

    def __init__(self, folder: str, settings: dict[str, Any], sections: dict[str, dict[str, TextAndValue]]) -> None:
        super().__init__(strict=False)
        self._values: dict[str, dict[str, Any]] = {}
        for section, options in sections.items():
            self.read_dict({section: {name: text for name, (text, _) in options.items()}})
            self._values[section] = {name.lower(): value for name, (_, value) in options.items()}
        written = self._values.get("defaults", {})
        self._settings: dict[str, Any] = {**UNSET_SETTINGS, "configuration_path": folder, **written, **settings}
        for name in ("loglevel", "filteredmessagesloglevel"):
            self._settings[f"{name}number"] = self.level2number(str(self._settings[name]))

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["_settings"][name]
        except KeyError:
            raise AttributeError(f"[defaults] has no option {name!r}") from None

    def level2number(self, level: str) -> int:
        number = logging.getLevelName(level.upper())
        return number if isinstance(number, int) else logging.DEBUG

    def g(self, section: str, key: str, default: Any = None) -> Any:
        options = self._values.get(section, {})
        return copy.deepcopy(options[key.lower()]) if key.lower() in options else default

    def getlist(self, section: str, key: str) -> Optional[list[str]]:
        text = self.get(section, key, fallback=None)
        return None if text is None else [entry.strip() for entry in text.split(",")]

    def getdict(self, section: str, key: str) -> Optional[dict[Any, Any]]:
        try:
            return dict(self.g(section, key))
        except (TypeError, ValueError):
            return None

    def config(self, section: str) -> dict[str, Any]:
        """The typed options of a section, but for `module` and `targets`."""
        if section not in self._values and section != "defaults":
            raise KeyError(f"there is no section [{section}]")
        names = self._values.get(section, ())
        return {name: self.g(section, name) for name in names if name not in ("module", "targets")}


def __getattr__(name: str) -> Any:
    return installed_name(__name__, name)

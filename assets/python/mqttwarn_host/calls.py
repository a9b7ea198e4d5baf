"""Carries out the daemon's requests. Each method takes one, and returns its result."""
import logging
import threading
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Optional

from mqttwarn.configuration import Config
from mqttwarn.model import Service, Struct

from .channel import Channel, Packet
from .imports import ImportTracker
from .lifetime import TimeLimit, use_time_zone
from .literals import prefer, read_literal
from .modules import UserModule, add_search_folder
from .objects import ObjectStore
from .operations import OPERATIONS
from .signatures import Caller
from .sizes import ResultTooLarge, SizeLimit
from .srv import Services
from .state import state_of, with_state
from .survey import survey
from .values import Encoder, Stored, decode

IMMUTABLE = (str, int, float, bool, bytes, type(None))
# mqttwarn runs one plugin call at a time, so few plugins are ready for threads. But a slow call must not hold up
# the plugin's other targets for long.
PLUGIN_TURN_SECONDS = 1.0


class Calls:
    def __init__(self, channel: Channel, setup: Packet) -> None:
        self.modules: dict[int, UserModule] = {}
        self._objects = ObjectStore()
        self._limit = TimeLimit(setup["limit"] / 1000)
        self._result_limit: int = setup["resultLimit"]
        self._imports = ImportTracker(channel)
        self._callers: dict[tuple[int, str, str], Caller] = {}
        self._plugin_turns: dict[int, threading.Lock] = defaultdict(threading.Lock)
        self._config = _read_config(**self._decode(setup["configuration"]))
        self.services = Services(channel, self._config)
        self.services.set_tasks(setup["tasks"])
        _prepare_environment(setup)

    def reconfigure(self, setup: Packet) -> None:
        """The configuration changes in place, as a module may have kept it in a variable."""
        vars(self._config).update(vars(_read_config(**self._decode(setup["configuration"]))))
        self.services.set_tasks(setup["tasks"])
        _prepare_environment(setup)
        self._imports.forget_changed()

    def add_module(self, request: Packet) -> None:
        self.modules[request["module"]] = UserModule(request, self._imports)

    def remove_module(self, request: Packet) -> None:
        number = request["module"]
        if number in self.modules:
            self.modules.pop(number).unload()
        for key in [key for key in list(self._callers) if key[0] == number]:
            del self._callers[key]

    def load(self, request: Packet) -> Packet:
        module = self.modules[request["module"]].get()
        names = [name for name, value in vars(module).items() if callable(value)]
        try:
            texts = (text for section in self._config.values() for text in section.values())
            facts = survey(module, self._imports.files_of(request["module"]), {text.split("()")[0] for text in texts})
        except Exception as error:  # The module runs, so it must not be refused for the sake of warnings.
            logging.getLogger("mqttwarn.python").warning("%s could not be checked: %r", module.__name__, error)
            facts = {"functions": {}, "stateful": [], "options": [], "words": [], "gaps": []}
        return {"names": names, "file": getattr(module, "__file__", None), "survey": facts}

    def function(self, request: Packet) -> Packet:
        caller = self._caller(request, request["slot"], request["name"])
        srv = self._srv(request, "mqttwarn.context")
        result: Packet = self._limit.run(lambda: self._run_function(caller, request, srv))
        return {**result, "state": state_of(srv)} if "state" in request else result

    def operate(self, request: Packet) -> Stored:
        def run() -> Stored:
            result = OPERATIONS[request["name"]](*self._decode(request["operands"]), **self._decode(request["named"]))
            return Encoder(self._objects, SizeLimit(self._result_limit), for_rendering=True).encode(result)

        return self._limit.run(run)

    def task(self, request: Packet) -> Optional[str]:
        task = self.services.tasks.get(request["name"].lower())
        if task and task.stop:
            return None
        srv = self._srv(request, "mqttwarn.cron")
        self._caller(request, "task", request["name"])({"srv": srv})
        return state_of(srv) if "state" in request else None

    def plugin(self, request: Packet) -> bool:
        caller = self._caller(request, "plugin", "plugin")
        arguments = {"srv": self.services[request["logName"]], "item": self._read_item(request["item"])}
        turn = self._plugin_turns[request["module"]]
        has_turn = request["takesTurns"] and turn.acquire(timeout=PLUGIN_TURN_SECONDS)
        try:
            result = caller(arguments)
            return result is None or bool(result)
        finally:
            if has_turn:
                turn.release()

    def _srv(self, request: Packet, log_name: str) -> Service:
        srv = self.services[log_name]
        return with_state(srv, request["state"]) if "state" in request else srv

    def _run_function(self, caller: Caller, request: Packet, srv: Service) -> Packet:
        arguments = {**request["arguments"], "srv": srv}
        if request["slot"] == "filter":
            return {"value": bool(caller(arguments))}

        stored = arguments["data"]
        data = arguments["data"] = self._decode(stored)
        before = dict(data)
        result = caller(arguments)

        encoder = Encoder(self._objects, SizeLimit(self._result_limit))
        # The result of a text function keeps its type, for plugins.
        is_text = request["slot"] == "text"
        if isinstance(result, Mapping) and not is_text:
            value = encoder.encode_mapping(result)
        else:
            value = encoder.encode(list(result) if isinstance(result, (tuple, set)) and not is_text else result)
        return {"value": value, "changed": _changes(encoder, stored, before, data)}

    def _read_item(self, stored: Stored) -> Struct:
        item = self._decode(stored)
        section = f"config:{item['service']}"
        targets = self._config.getdict(section, "targets") or {}
        item["addrs"] = prefer(targets.get(item["target"]), item["addrs"])
        if not targets:
            item["target"] = None
        item["config"] = {name: prefer(self._config.g(section, name), value) for name, value in item["config"].items()}
        return Struct(**item)

    def _caller(self, request: Packet, slot: str, name: str) -> Caller:
        key = (request["module"], slot, name)
        if key not in self._callers:
            module = self.modules[request["module"]].get()
            self._callers[key] = Caller(getattr(module, name), slot)
            if slot != "plugin":
                vars(self._config)["functions"] = module
        return self._callers[key]

    def _decode(self, stored: Stored) -> Any:
        return decode(stored, self._objects)


def _prepare_environment(setup: Packet) -> None:
    use_time_zone(setup["timezone"])
    for folder in setup["folders"]:
        add_search_folder(folder)


def _read_config(folder: str, settings: dict[str, Any], sections: dict[str, dict[str, list[Any]]]) -> Config:
    read = {
        section: {name: (text, read_literal(text, value)) for name, (text, value) in options.items()}
        for section, options in sections.items()
    }
    return Config(folder, settings, read)


def _changes(encoder: Encoder, stored: Stored, before: dict[str, Any], data: dict[str, Any]) -> list[Stored]:
    """The keys that were set or changed in place, with their values. Only these count towards the limit."""
    changes = []
    for key, value in data.items():
        is_same_object = key in before and before[key] is value
        if is_same_object and type(value) in IMMUTABLE:
            continue
        size = encoder.limit.size
        try:
            encoded = encoder.encode(value)
            is_changed = not is_same_object or key not in stored or encoded != stored[key]
        except ResultTooLarge:
            if not is_same_object or decode(stored, ObjectStore())[key] != value:
                raise
            is_changed = False
        if is_changed:
            changes.append([str(key), encoded])
        else:
            encoder.limit.size = size
    return changes

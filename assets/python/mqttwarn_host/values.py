"""Python's values to and from the JSON of src/text/stored.ts, in which `{"$": [kind, …]}` is what JSON lacks."""
import base64
import collections
import datetime as dt
import decimal
import enum
import math
import numbers
import re
from collections.abc import Callable, Collection, Mapping, MappingView
from types import CodeType, FrameType, ModuleType, TracebackType
from typing import Any, Optional, Union

from .objects import ObjectStore, StandIn, is_users_class
from .sizes import SizeLimit

Stored = Any

MAX_DEPTH = 210
MAX_SAFE_INTEGER = 2**53 - 1
# How far attributes are followed, and through how many objects below each attribute of a returned object.
ATTRIBUTE_DEPTH = 5
OBJECTS_PER_ATTRIBUTE = 100

# Their attributes lead to all variables of the user's code.
INTERPRETER_TYPES = (FrameType, CodeType, TracebackType)
PLAIN_DICTS = (dict, collections.OrderedDict)
SEQUENCES: tuple[type, ...] = (list, set, frozenset, collections.deque, MappingView)


def _tag(*parts: Stored) -> Stored:
    return {"$": list(parts)}


def decode(stored: Stored, objects: ObjectStore) -> Any:
    if type(stored) is list:
        return [decode(item, objects) for item in stored]
    if type(stored) is not dict:
        return stored
    if "$" not in stored:
        return {key: decode(item, objects) for key, item in stored.items()}
    kind, content, *rest = stored["$"]
    if kind == "float":
        return float(content)
    if kind == "int":
        return int(content)
    if kind == "bytes":
        return base64.b64decode(content)
    if kind == "tuple":
        return tuple(decode(content, objects))
    if kind == "dict":
        keys = decode(rest[0], objects) if rest else [name for name, _ in content]
        return {key: decode(item, objects) for key, (_, item) in zip(keys, content)}
    if kind == "datetime":
        zone, *origin = rest
        found = objects.recall(origin[0]) if origin else None
        return _decode_moment(content, zone) if found is None else found
    return _decode_object(objects, content, *rest)


def _decode_moment(iso: str, zone: Optional[str]) -> object:
    if ":" not in iso:
        return dt.date.fromisoformat(iso)
    if "T" not in iso:
        return dt.time.fromisoformat(iso)
    moment = dt.datetime.fromisoformat(iso)
    offset = moment.utcoffset()
    if offset is None or not zone or zone == moment.tzname():
        return moment
    return moment.replace(tzinfo=dt.timezone(offset, zone))


def _decode_object(
    objects: ObjectStore, text: str, representation: str, attributes: Stored, origin: Optional[str], value: Stored
) -> object:
    found = objects.recall(origin) if origin else None
    if found is not None:
        return found
    if value is not None:
        plain: object = decode(value, objects)
        return plain
    return StandIn(text, representation, decode(attributes, objects))


class Encoder:
    """Encodes the results of one call. An object goes with its attributes, which spares most questions about it."""

    def __init__(self, objects: ObjectStore, limit: SizeLimit, for_rendering: bool = False) -> None:
        self.limit = limit
        self._objects = objects
        self._for_rendering = for_rendering
        self._parents: list[int] = []
        self._allowance = 0

    def encode(self, value: Any, depth: int = 0) -> Stored:
        self.limit.add(value)
        kind = type(value)
        if value is None or kind is str or kind is bool:
            return value
        if depth > MAX_DEPTH:
            raise ValueError("the value contains itself, or nests too deeply")
        if kind is tuple and self._for_rendering:
            return _tag("tuple", [self.encode(item, depth + 1) for item in value])
        if kind is list:
            return [self.encode(item, depth + 1) for item in value]
        if kind in PLAIN_DICTS and all(type(key) is str for key in value):
            return self.encode_mapping(value, depth)
        if isinstance(value, (dt.date, dt.time)):
            return self._encode_moment(value)
        if kind in (int, float) or not (isinstance(value, enum.Enum) or is_users_class(kind)):
            scalar = _encode_scalar(value)
            if scalar is not None:
                return scalar
        return self._encode_object(value, depth)

    def encode_mapping(self, mapping: Mapping[Any, Any], depth: int = 0) -> Stored:
        self.limit.add_keys(mapping)
        pairs = list(mapping.items())
        entries = [[key if type(key) is str else str(key), self.encode(item, depth + 1)] for key, item in pairs]
        if any(type(key) is not str for key, _ in pairs):
            return _tag("dict", entries, [self.encode(key, depth + 1) for key, _ in pairs])
        # JavaScript would move keys that are numbers to the front.
        return _tag("dict", entries) if any(key == "$" or key.isdigit() for key, _ in pairs) else dict(entries)

    def _remember(self, value: object) -> str:
        is_part = self._for_rendering or self._parents
        return self._objects.remember_part(value) if is_part else self._objects.remember(value)

    def _encode_moment(self, moment: Union[dt.date, dt.time]) -> Stored:
        if isinstance(moment, dt.datetime):
            parts = [dt.datetime.isoformat(moment), moment.tzname()]
        else:
            parts = [moment.isoformat(), None]
        has_fixed_zone = isinstance(getattr(moment, "tzinfo", None), (dt.timezone, type(None)))
        if not has_fixed_zone or type(moment).__module__ != "datetime":
            parts += [self._remember(moment), _text_of(repr, moment)]
        return _tag("datetime", *parts)

    def _encode_object(self, value: object, depth: int) -> Stored:
        origin = self._remember(value)
        text, representation = _text_of(str, value), _text_of(repr, value)
        if id(value) in self._parents:
            return _tag("object", text, representation, {}, origin, None)
        attributes = self._encode_attributes(value, depth)
        if isinstance(value, re.Match):  # For addresses, which are filled where Python cannot be asked.
            for key, group in [*enumerate([value[0], *value.groups()]), *value.groupdict().items()]:
                attributes.setdefault(str(key), self.encode(group, depth + 1))
        if type(value).__format__ is not object.__format__ and (formatted := _text_of(format, value)) != text:
            attributes["__format__"] = formatted
        return _tag("object", text, representation, attributes, origin, self._encode_plain_value(value, depth))

    def _encode_plain_value(self, value: object, depth: int) -> Stored:
        """What the object stands for where a number, a list or a dictionary is needed."""
        if isinstance(value, Mapping):
            # The daemon takes 1 and "1" for one key, so it has to ask for each entry of a mapping with both.
            return self.encode_mapping(value, depth) if len(set(map(str, value))) == len(value) else None
        if isinstance(value, tuple):
            return _tag("tuple", self.encode(list(value), depth))
        if isinstance(value, SEQUENCES) and isinstance(value, Collection):
            return self.encode(list(value), depth)
        if isinstance(value, (int, float, str, bytes, bytearray)):
            return _encode_scalar(value)
        if isinstance(value, (decimal.Decimal, numbers.Real)):
            return _encode_scalar(float(value))
        return None

    def _encode_attributes(self, value: object, depth: int) -> Stored:
        is_outermost = not self._parents
        self._allowance -= 1
        if isinstance(value, INTERPRETER_TYPES):
            return {}
        if not is_outermost and (self._allowance < 0 or len(self._parents) >= ATTRIBUTE_DEPTH):
            return {}
        attributes = {}
        self._parents.append(id(value))
        for name in dir(value):
            if is_outermost:
                self._allowance = OBJECTS_PER_ATTRIBUTE
            try:
                if _is_worth_reading(value, name):
                    attribute = getattr(value, name)
                    if not callable(attribute) and not isinstance(attribute, ModuleType):
                        attributes[name] = self.encode(attribute, depth + 1)
            except Exception:
                continue  # It is then an absent field, which matters only to a format that asks for it.
        self._parents.pop()
        self.limit.check()
        return attributes


def _is_worth_reading(value: object, name: str) -> bool:
    if name.startswith("_"):
        return not name.startswith("__") and not isinstance(value, enum.Enum) and name in getattr(value, "__dict__", ())
    # Constants of the object's own class, such as `timedelta.max`, lead round in circles.
    return not isinstance(getattr(type(value), name, None), type(value))


def _encode_scalar(value: object) -> Stored:
    """None if it is no scalar."""
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, float):
        if math.isfinite(value) and not value.is_integer():
            return float(value)
        return _tag("float", repr(float(value)).removesuffix(".0").replace("inf", "Infinity").replace("nan", "NaN"))
    if isinstance(value, (int, numbers.Integral)):
        whole = int(value)
        return whole if abs(whole) <= MAX_SAFE_INTEGER else _tag("int", str(whole))
    if isinstance(value, (bytes, bytearray, memoryview)):
        return _tag("bytes", base64.b64encode(value).decode())
    return None


def _text_of(show: Callable[[object], str], value: object) -> str:
    try:
        return show(value)
    except Exception:
        return object.__repr__(value)

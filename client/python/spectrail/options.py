"""Fills the protocol's messages from keyword arguments."""

import difflib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from google.protobuf.message import Message

from spectrail.errors import InvalidArgumentError
from spectrail.v1 import annotations_pb2

Options = Mapping[str, Any]
Descriptor = Any  # of a message, a field or an enum; each of protobuf's back ends has its own class


def about(field: Descriptor) -> annotations_pb2.OptionInfo:
    """The option's declaration in the proto file."""
    info: annotations_pb2.OptionInfo = field.GetOptions().Extensions[annotations_pb2.about]
    return info


def features_of(group: Descriptor) -> set[str]:
    """Those that the group's options are declared to act on."""
    return set(group.GetOptions().Extensions[annotations_pb2.group].features)


def numbers_by_word(enum: Descriptor) -> dict[str, int]:
    """ALIGNMENT_CENTER_EARLY is "center-early", as on the command line and in files."""
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    return {
        v.name.removeprefix(prefix).lower().replace("_", "-"): v.number for v in enum.values[1:]
    }


def word_in(message: Message, name: str) -> str:
    enum = message.DESCRIPTOR.fields_by_name[name].enum_type
    assert enum is not None
    return {number: word for word, number in numbers_by_word(enum).items()}[getattr(message, name)]


def fill(
    message: Message, options: Options, first: Sequence[str] = (), others: Iterable[str] = ()
) -> None:
    """Sets each option where its name is first found: in the message, or else in its groups.

    The groups named in `first` are searched before the others. None leaves a field unset. A
    name that is mistyped may also have meant one of the caller's `others`.
    """
    for name, value in options.items():
        paths = keywords_of(message.DESCRIPTOR, tuple(first))
        if name not in paths:
            raise _unknown_option(name, paths, others)
        if value is None:
            continue
        holder = message
        for field in paths[name][:-1]:
            holder = getattr(holder, field.name)
        try:
            _assign(holder, paths[name][-1], value)
        except InvalidArgumentError:
            raise
        except (TypeError, ValueError) as error:
            raise InvalidArgumentError(
                f"{name} cannot be {value!r:.80}: {error}", option=paths[name][-1].name
            ) from None


def _unknown_option(name: str, own: Iterable[str], others: Iterable[str]) -> InvalidArgumentError:
    guesses = difflib.get_close_matches(name, {*own, *others} - {name}, 1)
    hint = f"; did you mean {guesses[0]!r}?" if guesses else ""
    return InvalidArgumentError(f"there is no option {name!r}{hint}", option=name)


_Paths = dict[str, tuple[Descriptor, ...]]
_known_paths: dict[tuple[str, tuple[str, ...]], _Paths] = {}


def keywords_of(kind: Descriptor, first: tuple[str, ...]) -> _Paths:
    """Each keyword, with the fields that lead to its option."""
    if (kind.full_name, first) not in _known_paths:
        paths = _paths_by_name(kind, first)
        # A flag's or a peer's name never takes the place of a field's own.
        for path in list(paths.values()):
            for name in _other_names(path[-1]):
                paths.setdefault(name, path)
        _known_paths[kind.full_name, first] = paths
    return _known_paths[kind.full_name, first]


def _paths_by_name(kind: Descriptor, first: tuple[str, ...]) -> _Paths:
    paths: _Paths = {field.name: (field,) for field in kind.fields}
    for group in sorted(kind.fields, key=lambda field: field.name not in first):
        # The array says what pcm is, and only one of a set of alternatives may be searched.
        is_closed = group.name == "pcm" or (group.containing_oneof and group.name not in first)
        if group.message_type is None or group.is_repeated or is_closed:
            continue
        for name, path in _paths_by_name(group.message_type, ()).items():
            paths.setdefault(name, (group, *path))
            paths.setdefault(f"{group.name}_{name}", (group, *path))
    return paths


def _other_names(field: Descriptor) -> Iterator[str]:
    yield from about(field).aliases
    # A flag that takes text of its own form stands for no keyword.
    if about(field).flag not in ("", "-") and field.message_type is None:
        yield about(field).flag.replace("-", "_")


def _assign(holder: Message, field: Descriptor, value: Any) -> None:
    if hasattr(value, "detach"):  # a torch tensor, such as a window
        value = value.detach().cpu().numpy()[()]
    if field.is_repeated:
        values = getattr(holder, field.name)
        for item in _items_of(value):
            if field.message_type is None:
                values.append(_scalar(field, item))
            else:
                _merge(values.add(), item)
    elif field.message_type is not None:
        _merge(getattr(holder, field.name), value)
    else:
        setattr(holder, field.name, _scalar(field, value))


def _items_of(value: Any) -> Iterable[Any]:
    if isinstance(value, str):
        return [word.strip() for word in value.split(",")]
    if isinstance(value, Mapping | int | float):
        return [value]
    items: Iterable[Any] = value.tolist() if isinstance(value, np.ndarray) else value
    return items


def _merge(group: Message, value: Any) -> None:
    """From a message, a dict, or the first fields' values. An array is a window's samples."""
    group.SetInParent()
    fields: Sequence[Descriptor] = group.DESCRIPTOR.fields
    if isinstance(value, Message):
        group.MergeFrom(value)
    elif isinstance(value, Mapping):
        fill(group, value)
    elif group.DESCRIPTOR.name == "BandWeights":
        fill(group, {"weights": value})
    elif isinstance(value, np.ndarray):
        fill(group, {"samples": value})
    elif isinstance(value, str) and ":" in value and "parameter" in group.DESCRIPTOR.fields_by_name:
        name, parameter = value.split(":", 1)
        fill(group, {"name": name, "parameter": float(parameter)})
    else:
        values = value if isinstance(value, tuple | list) else [value]
        fill(group, {field.name: v for field, v in zip(fields[: len(values)], values, strict=True)})


def _scalar(field: Descriptor, value: Any) -> Any:
    if field.type == field.TYPE_BYTES:
        return os.fsencode(value)
    if field.enum_type is None or not isinstance(value, str):
        return value.item() if isinstance(value, np.generic) else value
    numbers = numbers_by_word(field.enum_type)
    word = value.lower().replace("_", "-")
    if word not in numbers:
        raise InvalidArgumentError(
            f"{field.name} must be {' or '.join(numbers)}, not {value!r}", option=field.name
        )
    return numbers[word]

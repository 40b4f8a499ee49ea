"""See scripts/generate-options."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scripts.references import reference_pages
from scripts.speed_chart import speed_chart
from spectrail import resolving
from spectrail.options import Descriptor, about, keywords_of, numbers_by_word
from spectrail.v1 import data_pb2, design_pb2, extract_pb2, options_pb2, transform_pb2

NOTICE = "Written by scripts/generate-options from proto/spectrail/v1. Do not edit."
ANALYSIS = options_pb2.AnalyzeConfig.DESCRIPTOR
TRANSFORM = transform_pb2.TransformConfig.DESCRIPTOR
SYNTHESIS = data_pb2.SynthesizeConfig.DESCRIPTOR
EFFECTS = [field.name for field in TRANSFORM.oneofs_by_name["effect"].fields]
EXTRACTION = extract_pb2.ExtractOptions.DESCRIPTOR
MODELS = [field.message_type for field in data_pb2.Model.DESCRIPTOR.fields]
# spectrail.audio.KEYWORDS, which no message has.
AUDIO_KEYWORDS = [
    "    channels_first: bool | None",
    '    """The samples are (channels, samples). Default: by their shape."""',
    "    duration_s: float | None",
    '    """How much of the audio is taken (s). Default: the rest."""',
    "    offset_s: float | None",
    '    """Where that starts (s). Default: 0."""',
]


def messages_below(kind: Descriptor) -> Iterator[Descriptor]:
    yield kind
    for field in kind.fields:
        if field.message_type is not None:
            yield from messages_below(field.message_type)


def is_real(field: Descriptor) -> bool:
    return field.cpp_type in (field.CPPTYPE_DOUBLE, field.CPPTYPE_FLOAT)


def constant(field: Descriptor) -> str:
    info, name = about(field), "k" + field.name.title().replace("_", "")
    if not info.HasField("min"):
        return f'inline constexpr Option {name}{{"{field.name}"}};'
    numbers = (info.min, info.max, float(info.default_value or 0))
    values = ", ".join(repr(x if is_real(field) else int(x)) for x in numbers)
    kind = f"NumericOption<{'double' if is_real(field) else 'int'}>"
    return f'inline constexpr {kind} {name}{{{{"{field.name}"}}, "{info.unit}", {values}}};'


def header() -> str:
    lines = [f"// {NOTICE}", "// clang-format off", "#pragma once", ""]
    lines += ['#include "kernels/support/option.h"', "", "namespace spectrail::option {"]
    roots = (ANALYSIS, TRANSFORM, SYNTHESIS, design_pb2.DesignRequest.DESCRIPTOR, EXTRACTION)
    for kind in dict.fromkeys(kind for root in roots for kind in messages_below(root)):
        if constants := [constant(field) for field in kind.fields if about(field).help]:
            words = re.findall("[A-Z][a-z]*", re.sub("(Options|Config)$", "", kind.name))
            space = "_".join(words).lower()
            lines += ["", f"namespace {space} {{", *constants, f"}}  // namespace {space}"]
    return "\n".join([*lines, "", "}  // namespace spectrail::option", ""])


def python_type(field: Descriptor) -> str:
    if field.is_repeated or field.message_type is not None or field.name in resolving.NAMES:
        return "Any"
    if field.enum_type is not None:
        words = ", ".join(f'"{word}"' for word in numbers_by_word(field.enum_type))
        return f"Literal[{words}] | str | int"
    if field.type in (field.TYPE_BOOL, field.TYPE_STRING):
        return "bool" if field.type == field.TYPE_BOOL else "str"
    if field.type == field.TYPE_BYTES:
        return "str | PathLike[str]"
    return "float" if is_real(field) else "int"


def typed_dict(name: str, base: str, tables: list[dict[str, Any]], taken: set[str]) -> list[str]:
    fields: dict[str, list[Descriptor]] = {}
    for table in tables:
        for keyword, path in table.items():
            # Any keyword may have its groups before it, but only a clash calls for that.
            is_needless = table.get(path[-1].name) == path and keyword.endswith(f"_{path[-1].name}")
            if keyword not in {"audio", "pcm", *taken} and (
                not is_needless or keyword in flags_of(path[-1])
            ):
                fields.setdefault(keyword, []).append(path[-1])
    lines = ["", "", f"class {name}({base}, total=False):"]
    for keyword, meanings in sorted(fields.items()):
        kinds = dict.fromkeys(part for f in meanings for part in python_type(f).split(" | "))
        lines.append(f"    {keyword}: {'Any' if 'Any' in kinds else ' | '.join([*kinds, 'None'])}")
        if (info := about(meanings[0])).help:
            default = info.default_value or info.default_rule
            unit = f" ({info.unit})" if info.unit else ""
            lines.append(
                f'    """{info.help}{unit}.{f" Default: {default}." if default else ""}"""'
            )
    return lines


def flags_of(field: Descriptor) -> list[str]:
    return [about(field).flag.replace("-", "_"), *about(field).aliases]


def keywords() -> str:
    lines = [f"# {NOTICE}", "# ruff: noqa: E501, I001", "# fmt: off"]
    lines += ['"""The keywords of each function, for editors and type checkers."""', ""]
    lines += ["from os import PathLike", "from typing import Any, Literal, TypedDict"]
    lines += ["", "", "class AudioOptions(TypedDict, total=False):", *AUDIO_KEYWORDS]
    analysis = [
        keywords_of(ANALYSIS, first)
        for first in ((), ("bands",), ("partials",), ("pitch",), ("constant_q",))
    ]
    effects = [keywords_of(TRANSFORM, (effect,)) for effect in EFFECTS]
    stretch = keywords_of(TRANSFORM, ("stretch",))
    cross = keywords_of(TRANSFORM, ("cross",))
    models = [keywords_of(kind, ()) for kind in (SYNTHESIS, *MODELS)]
    lines += typed_dict("FeatureOptions", "TypedDict", analysis, {"features"})
    lines += ["", "", "class AnalyzeOptions(AudioOptions, FeatureOptions, total=False): ..."]
    lines += typed_dict("StretchOptions", "AudioOptions", [stretch], {"ratio", "semitones"})
    lines += typed_dict("CrossOptions", "AudioOptions", [cross], set())
    lines += typed_dict("TransformOptions", "AudioOptions", effects, set())
    lines += [f"    {name}: Any" for name in ("curve", "gains_db", "taps")]
    lines += typed_dict("SynthesizeOptions", "TypedDict", models, {"model", "frames"})
    lines += typed_dict("ExtractOptions", "FeatureOptions", [keywords_of(EXTRACTION, ())], set())
    return "\n".join([*lines, ""])


def main(only_checks: bool) -> int:
    texts = {
        Path("kernels/support/options.h"): header(),
        Path("client/python/spectrail/keywords.pyi"): keywords(),
        Path("docs/pictures/speed.svg"): speed_chart(),
        **reference_pages(),
    }
    stale = [path for path, text in texts.items() if not path.exists() or path.read_text() != text]
    for path in stale:
        if only_checks:
            print(f"{path} is out of date: run scripts/generate-options")
        else:
            path.write_text(texts[path])
    return 1 if only_checks and stale else 0


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv))

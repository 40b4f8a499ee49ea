"""The manual's reference pages, from the proto files and the Python source."""

import ast
import inspect
import re
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool

import spectrail
import spectrail.ray
from spectrail.blocking import Blocking
from spectrail.options import Descriptor, about, numbers_by_word
from spectrail.v1 import annotations_pb2

NOTICE = "<!-- Written by scripts/generate-options. Do not edit. -->"
PLUMBING = ("credentials", "from_message", "to_message")  # public only to the package's own modules
FieldProto = descriptor_pb2.FieldDescriptorProto
FileProto = descriptor_pb2.FileDescriptorProto


def extension_of(options: Any, extension: Any) -> Any:
    return options.Extensions[extension]


def table(header: list[str], rows: Iterable[list[str]]) -> list[str]:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"

    return [line(header), line(["---"] * len(header)), *map(line, rows), ""]


def code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def proto_files() -> list[FileProto]:
    """With their comments, which the generated modules lack. The service comes first."""
    paths = sorted(map(str, Path("proto").glob("spectrail/v1/*.proto")))
    with tempfile.NamedTemporaryFile() as file:
        flags = ["-Iproto", "--include_source_info", f"--descriptor_set_out={file.name}"]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *flags, *paths], check=True)
        files = descriptor_pb2.FileDescriptorSet.FromString(file.read()).file
    return sorted(files, key=lambda file: (not file.service, file.name))


def comments_in(file: FileProto) -> dict[tuple[int, ...], str]:
    return {
        tuple(place.path): textwrap.dedent(
            place.leading_comments or place.trailing_comments
        ).strip()
        for place in file.source_code_info.location
    }


def on_one_line(comment: str) -> str:
    return " ".join(comment.split()).replace("<", "&lt;").replace("*", "\\*")


def has_layout(comment: str) -> bool:
    return "\n  " in f"\n{comment}"


def values_of(field: Descriptor) -> str:
    info = about(field)
    if field.enum_type is not None:
        return code(numbers_by_word(field.enum_type))
    if not info.HasField("min"):
        return str(info.unit)
    return f"{info.min:,.10g} to {info.max:,.10g} {info.unit}".strip()


def option_row(field: Descriptor, comment: str) -> list[str]:
    info = about(field)
    flags = [] if info.flag == "-" else [info.flag or field.name.replace("_", "-")]
    flags += [info.negative_flag] if info.negative_flag else []
    sentences = [f"{info.help}.", "See below." if has_layout(comment) else on_one_line(comment)]
    sentences += [f"Also called {code(info.aliases)}."] if info.aliases else []
    sentences += [f"It acts on {code(info.features)}."] if info.features else []
    return [
        "<br>".join([f"`{field.name}`", *(f"`--{flag}`" for flag in flags)]),
        f"`{info.default_value}`" if info.default_value else info.default_rule,
        values_of(field),
        " ".join(filter(None, sentences)),
    ]


def options_page(files: list[FileProto]) -> Iterator[str]:
    yield from (NOTICE, "", "# Options", "")
    yield (
        "Each option has a name, which is its keyword in Python and its field in gRPC, and a flag "
        "for the command line. A [preset](../features.md#presets) changes the defaults. The flags "
        "of servers and connections are in [Deployment](../deployment.md), and in `--help-all`.\n"
    )
    for file in sorted(files, key=lambda file: not file.name.endswith("options.proto")):
        comments = comments_in(file)
        for i, proto in enumerate(file.message_type):
            kind = descriptor_pool.Default().FindMessageTypeByName(f"{file.package}.{proto.name}")
            place = (FileProto.MESSAGE_TYPE_FIELD_NUMBER, i, proto.FIELD_FIELD_NUMBER)
            options = {
                field: comments.get((*place, j), "")
                for j, field in enumerate(kind.fields)
                if about(field).help
            }
            if not options:
                continue
            group = extension_of(kind.GetOptions(), annotations_pb2.group)
            yield from (
                f"## {group.title}: {proto.name}" if group.title else f"## {proto.name}",
                "",
            )
            if group.features:
                yield from (f"These act on {code(group.features)}.", "")
            rows = (option_row(field, comment) for field, comment in options.items())
            yield from table(["Option", "Default", "Values", "Meaning"], rows)
            for field, comment in options.items():
                if has_layout(comment):
                    yield from (f"`{field.name}`:", "", *paragraphs_of(comment))


def type_link(full_name: str) -> str:
    name = full_name.rsplit(".", 1)[1]
    return f"[{name}](#{name.lower()})"


def field_row(field: FieldProto, comment: str) -> list[str]:
    plain = FieldProto.Type.Name(field.type).removeprefix("TYPE_").lower()
    kind = type_link(field.type_name) if field.type_name else plain
    repeated = "repeated " if field.label == field.LABEL_REPEATED else ""
    declared = extension_of(field.options, annotations_pb2.about).help
    meaning = f"{declared}." if declared else on_one_line(comment)
    return [f"`{field.name}`", str(field.number), repeated + kind, meaning]


def paragraphs_of(comment: str) -> list[str]:
    """One with indented lines keeps its layout."""
    blocks = [
        f"```text\n{block}\n```" if has_layout(block) else on_one_line(block)
        for block in comment.split("\n\n")
        if block
    ]
    return [line for block in blocks for line in (block, "")]


def service_section(file: FileProto) -> Iterator[str]:
    comments = comments_in(file)
    for i, service in enumerate(file.service):
        place = (FileProto.SERVICE_FIELD_NUMBER, i)
        yield from (f"## {service.name}", "", *paragraphs_of(comments[place]))
        rows = (
            [
                f"`{method.name}`",
                "stream " * method.client_streaming + type_link(method.input_type),
                "stream " * method.server_streaming + type_link(method.output_type),
                on_one_line(comments[(*place, service.METHOD_FIELD_NUMBER, j)]),
            ]
            for j, method in enumerate(service.method)
        )
        yield from table(["Call", "Request", "Response", "Meaning"], rows)


def grpc_page(files: list[FileProto]) -> Iterator[str]:
    yield from (NOTICE, "", "# gRPC messages", "")
    yield (
        "[gRPC API](../api.md) shows how to make a call. [Options](options.md) has the default and "
        "the range of each option.\n"
    )
    for file in files:
        if file.name.endswith(("annotations.proto", "extract.proto")):  # no call takes these
            continue
        comments = comments_in(file)
        yield from service_section(file)
        yield from (f"## {Path(file.name).name}", "")
        for i, message in enumerate(file.message_type):
            place = (FileProto.MESSAGE_TYPE_FIELD_NUMBER, i)
            yield from (f"### {message.name}", "", *paragraphs_of(comments[place]))
            rows = [
                field_row(field, comments[(*place, message.FIELD_FIELD_NUMBER, j)])
                for j, field in enumerate(message.field)
            ]
            yield from table(["Field", "Number", "Type", "Meaning"], rows) if rows else ()
        for i, enum in enumerate(file.enum_type):
            place = (FileProto.ENUM_TYPE_FIELD_NUMBER, i)
            yield from (f"### {enum.name}", "", *paragraphs_of(comments[place]))
            values = (
                [f"`{v.name}`", str(v.number), on_one_line(comments[(*place, 2, j)])]
                for j, v in enumerate(enum.value)
            )
            yield from table(["Value", "Number", "Meaning"], values)


def definition_of(thing: Any) -> Any:
    """From the source, since annotations print differently with each version of NumPy."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def function_section(heading: str, name: str, function: Any) -> Iterator[str]:
    node = definition_of(function)
    node.args.args = [each for each in node.args.args if each.arg not in ("self", "cls")]
    parameters = re.split(r", (?![^\[(]*[\])])", ast.unparse(node.args).replace("=", " = "))
    result = f" -> {ast.unparse(node.returns)}" if name[0].islower() and node.returns else ""
    call = f"{name}({', '.join(parameters)}){result}"
    if len(call) > 88:
        call = f"{name}(\n" + "".join(f"    {each},\n" for each in parameters) + f"){result}"
    prefix = "async " if isinstance(node, ast.AsyncFunctionDef) else ""
    yield from (heading, "") if heading else ()
    yield from (f"```py\n{prefix}{call}\n```", "")
    yield from (text, "") if (text := ast.get_docstring(node)) else ()


def attribute_rows(kind: type) -> Iterator[list[str]]:
    body = definition_of(kind).body
    for node, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.AnnAssign) and not ast.unparse(node.target).startswith("_"):
            text = getattr(after.value, "value", "") if isinstance(after, ast.Expr) else ""
            names = (f"`{ast.unparse(part)}`" for part in (node.target, node.annotation))
            yield [*names, on_one_line(text)]


def class_section(name: str, kind: type) -> Iterator[str]:
    yield from (f"### {name}", "")
    yield from (text, "") if (text := ast.get_docstring(definition_of(kind))) else ()
    # What a client shares with the package's own functions is described with those.
    own = [k for k in kind.__mro__ if k.__module__.startswith("spectrail") and k is not Blocking]
    rows = [row for base in reversed(own) for row in attribute_rows(base)]
    yield from table(["Attribute", "Type", "Meaning"], rows) if rows else ()
    members = {key: value for base in reversed(own) for key, value in vars(base).items()}
    for key, member in sorted(members.items()):
        function = getattr(member, "fget", getattr(member, "__func__", member))
        if (
            key in PLUMBING
            or not inspect.isfunction(function)
            or function.__code__.co_filename == "<string>"
        ):
            continue
        if key == "__init__" and not issubclass(kind, Exception):
            yield from function_section("", name.split(".")[-1], function)
        elif isinstance(member, property) and not key.startswith("_"):
            yield from (f"`{key}` is a property. {inspect.getdoc(member) or ''}".strip(), "")
        elif key == "__call__" or not key.startswith("_"):
            yield from function_section("", key.strip("_"), function)


def python_page() -> Iterator[str]:
    yield from (NOTICE, "", "# Python functions and classes", "")
    yield "[Python](../python.md) explains these with examples. Their `**options` are those of"
    yield from ("[Options](options.md).", "")
    public = {name: getattr(spectrail, name) for name in spectrail.__all__}
    public["aio.Client"] = spectrail.aio.Client
    public |= {f"ray.{name}": getattr(spectrail.ray, name) for name in ("extract", "write_parquet")}
    yield from ("## Functions", "")
    for name, thing in public.items():
        if inspect.isroutine(thing):
            yield from function_section(f"### {name}", name, thing)
    for title, are_errors in (("Classes", False), ("Errors", True)):
        yield from (f"## {title}", "")
        for name, thing in public.items():
            if inspect.isclass(thing) and issubclass(thing, Exception) == are_errors:
                yield from class_section(name, thing)


def reference_pages() -> dict[Path, str]:
    files = proto_files()
    pages = {"options": options_page(files), "grpc": grpc_page(files), "python": python_page()}
    return {Path(f"docs/reference/{name}.md"): "\n".join(lines) for name, lines in pages.items()}

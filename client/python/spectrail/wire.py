"""The messages that carry sound and results, in Protobuf's wire format.

The generated classes would copy each megabyte three more times, and that would take longer than
the analysis. So they handle only the small fields, and the large ones are framed here.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectrail.configs import Config
from spectrail.results import Answer
from spectrail.sources import Piece
from spectrail.tensors import Rows
from spectrail.v1 import data_pb2

# The numbers of service.proto's fields, which all of its calls share, and of a Tensor's data.
_CONFIG, _CONTENT, _END = 1, 2, 3
_HEADER, _TENSORS, _SUMMARY = 1, 2, 3
_DATA = data_pb2.Tensor.DATA_FIELD_NUMBER
_VARINT, _FIXED64, _BYTES, _FIXED32 = 0, 1, 2, 5

END_REQUEST = bytes([_END << 3 | _VARINT, 1])
_DTYPES = {
    data_pb2.DATA_TYPE_COMPLEX64: "<c8",
    data_pb2.DATA_TYPE_FLOAT16: "<f2",
    data_pb2.DATA_TYPE_INT32: "<i4",
    data_pb2.DATA_TYPE_INT64: "<i8",
    data_pb2.DATA_TYPE_BOOL: "?",
}


class Response(NamedTuple):
    header: data_pb2.Header
    rows: list[Rows]
    summary: data_pb2.Summary


def clip_request(config: Config, pieces: Iterable[Piece]) -> bytes:
    return b"".join([*_framed(_CONFIG, [config.serialized]), *_content(list(pieces))])


def stream_request(part: Config | Piece) -> bytes:
    return b"".join(
        _framed(_CONFIG, [part.serialized]) if isinstance(part, Config) else _content([part])
    )


def parse_response(message: bytes) -> Response:
    """Its rows are views of the message."""
    response = Response(data_pb2.Header(), [], data_pb2.Summary())
    for number, _, content in _byte_fields(memoryview(message)):
        if number == _TENSORS:
            response.rows.append(_rows_of(content))
        elif number in (_HEADER, _SUMMARY):
            (response.header if number == _HEADER else response.summary).MergeFromString(
                bytes(content)
            )
    return response


def answer_of(responses: Sequence[Response]) -> Answer:
    """The arrays are the caller's own, and may be written to."""
    header, summary = responses[0].header, responses[-1].summary
    pieces = defaultdict(list)
    for response in responses:
        for rows in response.rows:
            pieces[rows.name].append(rows.values)
    return Answer(
        # The empty piece beside the header may not know the shape of a row.
        {
            name: np.concatenate([v for v in values if len(v)] or values)
            for name, values in pieces.items()
        },
        header.sample_rate_hz,
        summary.sample_count,
        summary.warnings[:],
        len(header.warnings),
        summary.backends[:],
        [model.SerializeToString() for model in summary.models],
    )


def _content(pieces: list[Any]) -> list[Any]:
    if not (pieces and isinstance(pieces[0], Rows)):
        return _framed(_CONTENT, pieces)
    return [part for rows in pieces for part in _framed(_CONTENT, _tensor_of(rows))]


def _tensor_of(rows: Rows) -> list[Any]:
    types = {"c": data_pb2.DATA_TYPE_COMPLEX64, "i": data_pb2.DATA_TYPE_INT32}
    description = data_pb2.Tensor(
        name=rows.name,
        dtype=types.get(rows.values.dtype.kind, data_pb2.DATA_TYPE_FLOAT32),
        shape=rows.values.shape,
        first_frame=rows.first_frame,
    )
    data = rows.values.reshape(-1).view(np.uint8).data
    return [description.SerializeToString(), *_framed(_DATA, [data])]


def _rows_of(message: memoryview) -> Rows:
    tensor, data, start = data_pb2.Tensor(), message[:0], 0
    for number, place, content in _byte_fields(message):
        if number == _DATA:
            tensor.MergeFromString(bytes(message[start : place.start]))
            data, start = content, place.stop
    tensor.MergeFromString(bytes(message[start:]))
    dtype = _DTYPES.get(tensor.dtype, "<f4")
    return Rows(
        tensor.name, tensor.first_frame, np.frombuffer(data, dtype).reshape(tensor.shape[:])
    )


def _framed(number: int, parts: list[Any]) -> list[Any]:
    """One field of bytes, as parts that are still to be joined."""
    head, size = bytearray([number << 3 | _BYTES]), sum(map(len, parts))
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    head.append(size)
    return [head, *parts]


def _byte_fields(message: memoryview) -> Iterator[tuple[int, range, memoryview]]:
    """Each field that has a length: its number, its place with its tag, and its content."""
    at = 0
    while at < len(message):
        start = at
        tag, at = _varint_at(message, at)
        if tag & 7 in (_FIXED64, _FIXED32):
            at += 8 if tag & 7 == _FIXED64 else 4
            continue
        value, at = _varint_at(message, at)
        if tag & 7 == _VARINT:
            continue
        if tag & 7 != _BYTES or at + value > len(message):
            raise ValueError("the response is malformed")
        at += value
        yield tag >> 3, range(start, at), message[at - value : at]


def _varint_at(message: memoryview, at: int) -> tuple[int, int]:
    value = shift = 0
    while (byte := message[at]) > 0x7F:
        value |= (byte & 0x7F) << shift
        shift, at = shift + 7, at + 1
    return value | byte << shift, at + 1

"""Calls the service through stock grpcio."""

import grpc
import numpy as np
import pytest

from spectrail.v1 import data_pb2 as data_pb
from spectrail.v1 import service_pb2 as pb
from spectrail.v1.service_pb2_grpc import SpectrailServiceStub as Stub

__all__ = ["PCM", "TIMEOUT_S", "Stub", "analyze_clip", "arrays", "data_pb", "failure", "pb"]

PCM = {"sample_rate_hz": 16000}
TIMEOUT_S = 240


def arrays(responses):
    pieces = {}
    for response in responses:
        for tensor in response.tensors:
            dtype = "<c8" if tensor.dtype == data_pb.DATA_TYPE_COMPLEX64 else "<f4"
            earlier = pieces.setdefault(tensor.name, [])
            assert tensor.first_frame == sum(map(len, earlier))
            earlier.append(np.frombuffer(tensor.data, dtype).reshape(tensor.shape))
    return {name: np.concatenate(parts) for name, parts in pieces.items()}


def analyze_clip(stub, config, samples):
    request = pb.AnalyzeClipRequest(config=config, audio=samples.tobytes())
    return stub.AnalyzeClip(request, timeout=TIMEOUT_S)


def failure(call):
    with pytest.raises(grpc.RpcError) as caught:
        list(call())
    return caught.value.code(), caught.value.details()

"""Calls the service through stock grpcio."""

import grpc
import numpy as np
import pytest

pb = grpc.protos("spectrail/v1/service.proto")
data_pb = grpc.protos("spectrail/v1/data.proto")
Stub = grpc.services("spectrail/v1/service.proto").SpectrailServiceStub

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

"""Many mixed streams at once, most of which misbehave.

scripts/soak makes it longer, by SOAK_STREAMS and SOAK_ROUNDS.
"""

import asyncio
import io
import os
import random
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

import grpc
import soundfile

from spectrail import Client, calls
from tests.support.datasets import assert_equal_arrays, wait_for
from tests.support.metrics import scrape
from tests.support.program import IS_SANITIZED, noise, started
from tests.support.service import Stub, arrays

STREAMS = int(os.environ.get("SOAK_STREAMS", 100))
ROUNDS = int(os.environ.get("SOAK_ROUNDS", 6))
FATES = ["completes"] * 3 + ["is cancelled", "expires", "stalls", "never reads", "is cut off"]
# These race with the call's own end, unless the client holds back its end marker.
RACING_FATES = ("is cancelled", "expires", "is cut off")


def make_work(client):
    """Each kind's method and requests, and what it gives when the server is otherwise idle."""
    sound = (noise(24000), 16000)
    soundfile.write(flac := io.BytesIO(), noise((30000, 2)), 44100, format="FLAC")
    models = client.analyze(sound, "stft,sn", n_fft=512)
    kinds = [
        calls.analysis(sound, "logmel,mfcc", {"preset": "kaldi"}),
        calls.analysis(flac.getvalue(), "logmel,f0", {"preset": "whisper"}),
        calls.analysis(sound, "stft", {"hop": 32}),  # more than the queues hold
        calls.analysis(sound, "sines,band-energy", {"hop": 256}),
        calls.transformation(sound, "stretch", {"ratio": 1.3}),
        calls.transformation(flac.getvalue(), "filter", {"taps": noise(99)}),
        calls.synthesis(models["stft"], {}),
        calls.synthesis(models["sn"], {}),
    ]
    return [(kind.method, list(kind.requests())) for kind in kinds]


def in_pieces(requests, chance):
    for request in requests:
        audio = getattr(request, "audio", b"")
        step = chance.randrange(2000, 60_000)
        yield from (type(request)(audio=audio[i : i + step]) for i in range(0, len(audio), step))
        if not audio:
            yield request


async def relay(reader, writer):
    with suppress(OSError):
        while data := await reader.read(1 << 16):
            writer.write(data)
            await writer.drain()


async def cut_off_later(address, chance):
    """Gives a port that leads to the server, for one connection and for a moment."""

    async def serve(reader, writer):
        far_reader, far_writer = await asyncio.open_connection(*address.split(":"))
        both = asyncio.gather(relay(reader, far_writer), relay(far_reader, writer))
        with suppress(TimeoutError):
            await asyncio.wait_for(both, chance.uniform(0.05, 1))
        far_writer.transport.abort()
        writer.transport.abort()

    return await asyncio.start_server(serve, "127.0.0.1", 0)


async def one_stream(stub, work, fate, chance, all_open):
    method, requests, expected = work
    is_unfinished = fate in RACING_FATES and chance.random() < 0.5
    first, *rest = in_pieces(requests[:-1] if is_unfinished else requests, chance)
    call = getattr(stub, method)(timeout=chance.uniform(0.001, 1) if fate == "expires" else 500)

    async def send():
        with suppress(grpc.RpcError, asyncio.InvalidStateError):
            await call.write(first)
            if fate not in ("expires", "is cut off"):
                await all_open.wait()
            for request in rest:
                await call.write(request)

    sender = asyncio.create_task(send())
    try:
        if fate in ("is cancelled", "never reads", "stalls"):
            await all_open.wait()
            await asyncio.sleep(chance.uniform(0, 1))
        if fate == "is cancelled":
            asyncio.get_running_loop().call_later(chance.uniform(0, 0.3), call.cancel)
        if fate == "never reads":
            return "broke off"
        responses = []
        while (response := await call.read()) is not grpc.aio.EOF:
            responses.append(response)
        assert not is_unfinished
        assert responses[-1].HasField("summary")
        assert_equal_arrays(arrays(responses), expected)
        return "raced" if fate in RACING_FATES else "right"
    except (grpc.RpcError, asyncio.CancelledError):
        assert fate in RACING_FATES
        return "broke off" if is_unfinished else "raced"
    finally:
        call.cancel()
        sender.cancel()
        await asyncio.gather(sender, return_exceptions=True)


async def one_round(address, client, works, seed):
    chance = random.Random(seed)
    fragile = await cut_off_later(address, chance)
    ports = [address] * 8 + [f"127.0.0.1:{fragile.sockets[0].getsockname()[1]}"]
    own_connection = [("grpc.use_local_subchannel_pool", 1)]
    channels = [grpc.aio.insecure_channel(port, own_connection) for port in ports]
    *stubs, fragile_stub = map(Stub, channels)
    # Those that end by themselves come on top, so that STREAMS are surely open at once.
    fates = []
    while sum(fate not in ("expires", "is cut off") for fate in fates) < STREAMS:
        fates.append(chance.choice(FATES))
    all_open = asyncio.Event()
    streams = [
        asyncio.create_task(
            one_stream(
                fragile_stub if fate == "is cut off" else chance.choice(stubs),
                chance.choice(works),
                fate,
                random.Random(chance.random()),
                all_open,
            )
        )
        for fate in fates
    ]
    await asyncio.to_thread(wait_for, lambda: client.info().open_call_count >= STREAMS)
    all_open.set()
    outcomes = await asyncio.gather(*streams)
    for channel in channels:
        await channel.close()
    fragile.close()
    return Counter(outcomes)


def test_results_are_right_and_nothing_is_left_behind():
    with started("serve", "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0") as server:
        metrics, address = (re.search(r'address="(.*?)"', next(server.stderr))[1] for _ in "ab")

        def descriptor_count():
            return len(list(Path(f"/proc/{server.pid}/fd").iterdir()))

        with Client(address) as client, grpc.insecure_channel(address) as channel:
            works = [
                (method, requests, arrays(getattr(Stub(channel), method)(iter(requests))))
                for method, requests in make_work(client)
            ]
            usual_count, history = descriptor_count(), []
            for seed in range(ROUNDS):
                outcomes = asyncio.run(one_round(address, client, works, seed))
                # The seed alone decides these two counts.
                assert min(outcomes["right"], outcomes["broke off"]) > STREAMS / 5
                wait_for(lambda: client.info().open_call_count == 0)
                wait_for(lambda: descriptor_count() <= usual_count)
                names = ("memory_bytes", "process_resident_memory_bytes")
                history.append([scrape(metrics)[name,] / 1e6 for name in names])
                print(dict(outcomes), "MB in use and resident:", *map(round, history[-1]))
        in_use, resident = zip(*history, strict=True)
        assert in_use[-1] < max(in_use[: ROUNDS // 3]) + 4
        assert IS_SANITIZED or resident[-1] < 1.3 * max(resident[: ROUNDS // 2])
        server.terminate()
        assert server.wait(60) == 0, server.stderr.read()

"""Lets one test serve the blocking client and the asyncio one."""

import asyncio
import inspect
import queue
from contextlib import contextmanager

import pytest

import spectrail
from tests.support.program import noise


class Blocking:
    def __init__(self, client, runner):
        self.client, self.runner = client, runner

    def __getattr__(self, name):
        def call(*arguments, **options):
            result = getattr(self.client, name)(*arguments, **options)
            return self.runner.run(result) if inspect.iscoroutine(result) else self.each(result)

        return call

    def each(self, items):
        async def step():
            return await anext(items, None)

        while (item := self.runner.run(step())) is not None:
            yield item


@contextmanager
def on_asyncio(*arguments, **options):
    with asyncio.Runner() as runner:
        client = Blocking(spectrail.aio.Client(*arguments, **options), runner)
        try:
            yield client
        finally:
            client.close()


CONNECTORS = [spectrail.Client, on_asyncio]
both_clients = pytest.mark.parametrize("connect", CONNECTORS)


@contextmanager
def holding_a_call(address, **options):
    chunks = queue.SimpleQueue()
    chunks.put((noise(16000), 16000))
    with spectrail.Client(address, **options) as client:
        rows = client.analyze_stream(iter(chunks.get, None), "mel")
        next(rows)
        try:
            yield
        finally:
            chunks.put(None)
        list(rows)

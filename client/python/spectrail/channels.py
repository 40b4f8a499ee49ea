"""How a gRPC channel to one address is set up."""

import re

import numpy as np

from spectrail.names import is_this_machine

_OPTIONS = (
    ("grpc.max_receive_message_length", 64 << 20),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2000),
    # A machine that loses power closes no connection.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    # Sound and results then travel in few frames, and without a ping beside each to size a window.
    ("grpc.http2.max_frame_size", 4 << 20),
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 4 << 20),
    # The clients retry for themselves.
    ("grpc.enable_retries", 0),
    ("grpc.enable_channelz", 0),
    # Else a forked child would share its parent's connection, which may never work there.
    ("grpc.use_local_subchannel_pool", 1),
)
_ONE_SERVER = re.compile(r"unix(-abstract)?:.*|([\d.]+|\[.*\]):\d+")


def keep_freed_memory() -> None:
    """gRPC copies each message, and glibc would hand those megabytes back after every call.

    Their page faults take longer than all the rest. glibc keeps up to twice the largest block that
    was ever freed, so freeing one, which is never touched, does what any large array would.
    """
    np.empty(16 << 20, np.uint8)


def channel_options(address: str) -> list[tuple[str, int | str]]:
    # A name may stand for many servers. Round robin is kept to names because it reconnects unasked,
    # and in a forked child that races with gRPC's own reset.
    for_names: list[tuple[str, int | str]] = [
        ("grpc.lb_policy_name", "round_robin"),
        ("grpc.dns_min_time_between_resolutions_ms", 1000),
        ("grpc.client_idle_timeout_ms", 120_000),
    ]
    for_one = [("grpc.lb_policy_name", "pick_first")]
    uses_proxy = ("grpc.enable_http_proxy", int(not is_this_machine(address)))
    return [*_OPTIONS, uses_proxy, *(for_one if _ONE_SERVER.fullmatch(address) else for_names)]

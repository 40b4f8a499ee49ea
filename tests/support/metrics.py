"""Reads a server's metrics."""

import urllib.request

from prometheus_client.parser import text_string_to_metric_families


def scrape(address, timeout_s=60):
    """Values by name, without "spectrail_", and then the labels' values."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    text = opener.open(f"http://{address}/metrics", timeout=timeout_s).read().decode()
    samples = (s for family in text_string_to_metric_families(text) for s in family.samples)
    return {(s.name.removeprefix("spectrail_"), *s.labels.values()): s.value for s in samples}

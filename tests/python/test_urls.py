"""Inputs at https:// and s3://, and results on S3. Every server is on loopback."""

import functools
import http.server
import json
import os
import re
import ssl
import subprocess
import threading
from contextlib import contextmanager

import boto3
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from moto import settings
from moto.server import ThreadedMotoServer

import spectrail as package
from tests.support.datasets import (
    as_file,
    assert_equal_arrays,
    index_of,
    kill_until_done,
    stored,
    visible,
    waveforms,
    write_clips,
    write_lines,
    write_tar,
)
from tests.support.program import needs_extension, noise, spectrail

SOUNDS = [noise(3000 + index, index) for index in range(3)]
FILES = [as_file(samples) for samples in SOUNDS]
LONG = noise(3_000_000)


@pytest.fixture(autouse=True)
def environment(monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    (tmp_path / "work").mkdir()
    variables = {"AWS_EC2_METADATA_DISABLED": "true", "HOME": tmp_path, "TMPDIR": tmp_path / "work"}
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))


class Site(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        site, (path, _, query) = self.server, self.path.partition("?")
        site.requests.append((self.path, self.headers))
        content, mishap = site.files.get(path), site.mishaps.pop(0) if site.mishaps else None
        status, headers = 200, {"ETag": f'"{hash(content)}"'}
        if isinstance(mishap, int) or content is None:
            status, content = mishap or 404, f"no {query}".encode()
        elif site.has_ranges:
            first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
            size, content = len(content), content[first : last + 1]
            status, headers["Content-Range"] = (
                206,
                f"bytes {first}-{first + len(content) - 1}/{size}",
            )
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.close_connection = mishap == "cut"
        self.wfile.write(content[: len(content) // 2] if mishap == "cut" else content)

    def log_message(self, *_):
        pass


@contextmanager
def site_of(files, has_ranges=True, context=None):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site) as site:
        site.files, site.has_ranges, site.requests, site.mishaps = files, has_ranges, [], []
        site.handle_error = lambda *_: None  # a client may hang up
        if context:
            site.socket = context.wrap_socket(site.socket, server_side=True)
        site.host = f"127.0.0.1:{site.server_port}"
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        yield site
        site.shutdown()


def test_https_needs_a_trusted_certificate(tmp_path, monkeypatch):
    words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=x"
    words += " -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert"
    subprocess.run(words.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with site_of({"/d/a.wav": FILES[0]}, context=context) as site:
        url = f"https://{site.host}/d/a.wav"
        assert "certificate" in waveforms(tmp_path / "out", url, status=1)[1].stderr
        monkeypatch.setenv("CURL_CA_BUNDLE", str(tmp_path / "cert"))
        assert_equal_arrays(waveforms(tmp_path / "out", url)[0], {"a.wav": SOUNDS[0]})


@pytest.mark.parametrize("has_ranges", [True, False])
def test_a_remote_manifest_with_retries_and_reruns(tmp_path, has_ranges):
    tar = write_tar(tmp_path / "x.tar.gz", {"c.wav": FILES[2]}, "w:gz").read_bytes()
    files = {"/d/m.txt": b"a b.wav\n../long.wav\nx.tar.gz\n", "/d/a%20b.wav": FILES[0]}
    with site_of(files | {"/long.wav": as_file(LONG), "/d/x.tar.gz": tar}, has_ranges) as site:
        site.mishaps = [503, "cut", None, 429, None, "cut"]
        url = f"http://{site.host}/d/m.txt"
        expected = {"a b.wav": SOUNDS[0], "long.wav": LONG, "x.tar.gz/c.wav": SOUNDS[2]}
        assert_equal_arrays(waveforms(tmp_path / "out", url)[0], expected)
        site.files["/d/a%20b.wav"] = as_file(-SOUNDS[0])
        got, result = waveforms(tmp_path / "out", url)
        assert_equal_arrays(got, expected | {"a b.wav": -SOUNDS[0]})
        assert result.stdout.startswith("1 done, 0 failed, 2 skipped")


def test_a_segment_fetches_only_some_of_its_file(tmp_path):
    with site_of({"/a.wav": as_file(np.tile(LONG, 4))}) as site:
        row = {"path": f"http://{site.host}/a.wav", "offset": 600, "duration": 1}
        (got,) = waveforms(tmp_path / "out", write_lines(tmp_path / "m.jsonl", row))[0].values()
        np.testing.assert_array_equal(got, LONG[600_000:616_000])
        ranges = [re.findall(r"\d+", headers["Range"]) for _, headers in site.requests]
        assert sum(int(last) - int(first) for first, last in ranges) < LONG.nbytes


def test_secrets_in_urls_reach_their_server_and_nothing_else(tmp_path):
    with site_of({"/a.wav": FILES[0], "/cut.wav": FILES[0][:9000], "/get": FILES[1]}) as site:
        names = ["a.wav?s=hunter2", "a.wav?s=hunter2b", "cut.wav?s=hunter2", "no.wav?s=hunter2"]
        names += ["no.tar?s=hunter2", "get?id=1&s=hunter2", "get?id=2&s=hunter2"]
        urls = [f"http://me:hunter2@{site.host}/{name}" for name in names]
        manifest = write_lines(tmp_path / "m.txt", *urls)
        broken = write_lines(tmp_path / "m.jsonl", f'{{"path": "{urls[0]}')
        inputs = [
            manifest,
            broken,
            f"http://{site.host}/no.csv?s=hunter2",
            "s3://me:hunter2@bucket/a.wav",
        ]
        for flags in (["--dry-run"], ["--format", "webdataset"]):
            result = spectrail(
                "extract",
                *inputs,
                "-o",
                tmp_path / "out",
                "--features",
                "waveform",
                *flags,
                status=1,
            )
            assert "hunter2" not in result.stdout + result.stderr
        assert "HTTP 404" in result.stderr
        assert len(stored(tmp_path / "out")) == 4
        assert not any(
            b"hunter2" in p.read_bytes() for p in (tmp_path / "out").rglob("*") if p.is_file()
        )
        assert any(path == "/a.wav?s=hunter2" and "Authorization" in h for path, h in site.requests)


@needs_extension
def test_a_single_call_opens_no_url(tmp_path):
    with site_of({"/a.wav": FILES[0]}) as site:
        url = f"http://{site.host}/a.wav"
        assert package.extract(url, tmp_path / "out", "mel", backend="cpu").done == 1
        for options in ({}, {"offset_s": 0.1}):
            with pytest.raises(FileNotFoundError):
                package.analyze(url, "mel", **options)


def test_a_server_that_stays_down_fails_its_inputs_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "2")
    (tmp_path / "b.wav").write_bytes(FILES[1])
    with site_of({"/a.wav": FILES[0]}) as site:
        site.mishaps = [500] * 9
        got, result = waveforms(
            tmp_path / "out", f"http://{site.host}/a.wav", tmp_path / "b.wav", status=1
        )
    assert (list(got), len(site.requests)) == (["b.wav"], 2)
    assert "HTTP 500" in result.stderr


@pytest.fixture(scope="module")
def endpoint():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield "http://{}:{}".format(*server.get_host_and_port())
    server.stop()


@pytest.fixture
def bucket(endpoint, monkeypatch, request):
    for name, value in {
        "ENDPOINT_URL": endpoint,
        "ACCESS_KEY_ID": "k",
        "SECRET_ACCESS_KEY": "hunter2",
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    name = re.sub("[^a-z]+", "-", request.node.name)[-50:].strip("-")
    return boto3.session.Session(region_name="us-east-1").resource("s3").create_bucket(Bucket=name)


def download(bucket, prefix, folder):
    for item in bucket.objects.filter(Prefix=prefix):
        path = folder / item.key.removeprefix(prefix)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(item.get()["Body"].read())
    return folder


def test_an_s3_folder_is_listed_page_by_page(tmp_path, bucket, monkeypatch):
    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "2")
    pq.write_table(pa.table({"audio": [{"bytes": FILES[2]}]}), tmp_path / "x.parquet")
    objects = {
        "d/a +%?é&.wav": FILES[0],
        "d/e/b.wav": FILES[1],
        "d/.hidden.wav": b"",
        "d/x.txt": b"",
    }
    objects |= {"d/x.parquet": (tmp_path / "x.parquet").read_bytes(), "dd/other.wav": FILES[0]}
    objects["d/x.tar"] = write_tar(tmp_path / "x.tar", {"c.wav": FILES[2]}).read_bytes()
    for key, content in objects.items():
        bucket.put_object(Key=key, Body=content)
    expected = {
        "a +%?é&.wav": SOUNDS[0],
        "e/b.wav": SOUNDS[1],
        "x.tar/c.wav": SOUNDS[2],
        "x.parquet/000000": SOUNDS[2],
    }
    assert_equal_arrays(waveforms(tmp_path / "out", f"s3://{bucket.name}/d")[0], expected)
    assert "4 skipped as done" in waveforms(tmp_path / "out", f"s3://{bucket.name}/d/")[1].stdout
    assert "NoSuchBucket" in waveforms(tmp_path / "out", "s3://absent/d", status=1)[1].stderr


def test_requests_are_signed_with_the_keys_of_a_profile(tmp_path, bucket, monkeypatch):
    bucket.put_object(Key="d/a b.wav", Body=FILES[0])
    iam = boto3.session.Session(region_name="us-east-1").client("iam")
    iam.create_user(UserName="u")
    policy = {
        "Version": "2012-10-17",
        "Statement": [{"Effect": "Allow", "Action": "s3:*", "Resource": "*"}],
    }
    iam.put_user_policy(UserName="u", PolicyName="p", PolicyDocument=json.dumps(policy))
    key = iam.create_access_key(UserName="u")["AccessKey"]
    monkeypatch.setattr(settings, "INITIAL_NO_AUTH_ACTION_COUNT", 0)
    write_lines(
        tmp_path / ".aws/config",
        "[profile work]",
        f"endpoint_url = {os.environ['AWS_ENDPOINT_URL']}",
    )
    for name in ("ENDPOINT_URL", "ACCESS_KEY_ID", "SECRET_ACCESS_KEY"):
        monkeypatch.delenv(f"AWS_{name}")
    monkeypatch.setenv("AWS_PROFILE", "work")
    for secret, status in (("hunter2", 1), (key["SecretAccessKey"], 0)):
        lines = [
            "[work]",
            f"aws_access_key_id = {key['AccessKeyId']}",
            f"aws_secret_access_key={secret}",
        ]
        write_lines(tmp_path / ".aws/credentials", *lines)
        _, result = waveforms(tmp_path / "out", f"s3://{bucket.name}/d/a b.wav", status=status)
        assert ("SignatureDoesNotMatch" in result.stderr) == (status == 1)
        assert secret not in result.stderr + str(index_of(tmp_path / "out"))


@pytest.mark.parametrize("form", ["webdataset", "parquet"])
def test_shards_go_to_s3_and_survive_kills(tmp_path, bucket, form):
    clips = write_clips(tmp_path / "in", 60)
    flags = ["--features", "waveform", "--format", form, "--pack-inputs", 7, "--statistics"]
    run = functools.partial(spectrail, "extract", tmp_path / "in", *flags, "-o")
    run(tmp_path / "calm")
    url = f"s3://{bucket.name}/out"
    words = ["extract", tmp_path / "in", *flags, "-o", url]
    assert kill_until_done(words, lambda: len(list(bucket.objects.all())) // 3) >= 2
    run(url)
    assert visible(download(bucket, "out/", tmp_path / "1")) == visible(tmp_path / "calm")
    assert "0 done, 0 failed, 60 skipped" in run(url).stdout
    assert not list((tmp_path / "work").glob("*/*"))
    assert spectrail("report", url).stdout.startswith("60 done")

    (tmp_path / "in/0/0003.wav").unlink()
    del clips["0/0003.wav"]
    assert "would delete them" in run(url, "--dry-run").stdout
    run(url, "--prune")
    assert_equal_arrays(stored(download(bucket, "out/", tmp_path / "2")), clips)
    assert "other parameters" in run(url, "--float16", status=2).stderr
    assert run(url, "--restart").stdout.startswith("59 done")
    assert_equal_arrays(stored(download(bucket, "out/", tmp_path / "3")), clips)

"""The manifests' commands, variables and probes against the real program, without a cluster."""

import os
import re

import grpc
import yaml
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.support.datasets import in_own_namespaces, stored, write_clips
from tests.support.program import ROOT, spectrail, started


def manifest(name, folder):
    """With its volumes in `folder`, on the CPU, and with the service on loopback."""
    text = (ROOT / f"docker/kubernetes/{name}.yaml").read_text()
    text = re.sub(r"/(data|secrets)\b", lambda found: f"{folder}{found[0]}", text)
    text = text.replace("backend, cuda", "backend, cpu").replace("=spectrail:", "=127.0.0.1:")
    return yaml.safe_load(text)["spec"]


def run_the_cluster(folder):
    (server,) = manifest("deployment", folder)["template"]["spec"]["containers"]
    job = manifest("extraction", folder)
    image = (ROOT / "docker/cuda.Dockerfile").read_text()
    variables = dict(re.findall(r"(SPECTRAIL_\w+)=(\S+)", image))
    variables |= {entry["name"]: entry["value"] for entry in server["env"]}
    with started(*server["args"], env=os.environ | variables) as process:
        log = ""
        while "listening on" not in log:
            log += next(process.stderr)
        ports = {port["containerPort"] for port in server["ports"]}
        assert {int(port) for port in re.findall(r'"0\.0\.0\.0:(\d+)"', log)} == ports
        assert manifest("service", folder)["ports"][0]["port"] in ports
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            with grpc.insecure_channel(f"127.0.0.1:{server[probe]['grpc']['port']}") as channel:
                answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
            assert answer.status == answer.SERVING
        for index in range(job["completions"]):
            words = job["template"]["spec"]["containers"][0]["args"]
            words = [word.replace("$(JOB_COMPLETION_INDEX)", str(index)) for word in words]
            spectrail(*(part for word in words for part in word.split("=")))


def test_the_job_extracts_every_file_through_the_deployment(tmp_path):
    clips = write_clips(tmp_path / "data/audio", 30)
    (tmp_path / "secrets").mkdir()
    (tmp_path / "secrets/tokens").write_text("word\n")
    in_own_namespaces(run_the_cluster, tmp_path)
    assert sorted(stored(tmp_path / "data/features", "logmel")) == sorted(clips)


def test_an_update_needs_no_spare_gpu_and_scratch_space_is_bounded(tmp_path):
    deployment = manifest("deployment", tmp_path)
    assert deployment["strategy"]["rollingUpdate"]["maxSurge"] == 0
    (scratch_gib, _) = (
        int(volume["emptyDir"]["sizeLimit"].removesuffix("Gi"))
        for spec in (deployment, manifest("extraction", tmp_path))
        for volume in spec["template"]["spec"]["volumes"]
        if "emptyDir" in volume
    )
    variables = deployment["template"]["spec"]["containers"][0]["env"]
    (spool_mib,) = (int(v["value"]) for v in variables if v["name"] == "SPECTRAIL_MAX_SPOOL")
    assert spool_mib < scratch_gib * 1024

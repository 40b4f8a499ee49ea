"""The manual's examples. Each page runs from top to bottom in a folder of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

from tests.support.datasets import in_own_namespaces, write
from tests.support.docs import GUIDES, PEER_GUIDES, examples, follow_guide
from tests.support.examples import assert_examples_work
from tests.support.program import PROGRAM, ROOT, needs_extension, noise

# These have tests or scripts of their own, or measure the machine.
RUN_ELSEWHERE = re.compile(
    r"^(scripts/|bench/|pip |docker |kubectl |import (spectrail.ray|torch))", re.M
)
PAGES = [
    path
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if path.name not in ("installing.md", "performance.md", "python.md") and examples(path)
]

# A reader would give a server its own terminal, and wait for it.
PRELUDE = """
set -e
program=$(command -v spectrail)
spectrail() {
  if [ "$1" != serve ]; then "$program" "$@"; return; fi
  "$program" "$@" 2>server.log &
  until grep -qs "listening on" server.log; do
    kill -0 $! || { cat server.log >&2; exit 1; }
    sleep 0.05
  done
}
"""
COMMANDS = {"python": f"{sys.executable} -", "ruby": "ruby -I. -"}


def provide_files(folder):
    sound = 0.3 * np.sin(0.06 * np.arange(5 * 44100)) + 0.01 * noise(5 * 44100)
    names = "extra.flac song.flac talk.flac in.wav take.wav speech.wav organ.wav corpus/a/b.flac"
    for name in [*names.split(), "build/demo/clips/sweep.wav", "c.wav"]:
        write(folder / name, sound, 44100)
    np.save(folder / "room.npy", noise(999) / 30)
    (folder / "train.jsonl").write_text(json.dumps({"audio_filepath": "c.wav", "duration": 1}))
    (folder / "shards").mkdir()
    with tarfile.open(folder / "shards/0.tar", "w") as tar:
        tar.add(folder / "c.wav", "d.wav")
    shutil.copytree(ROOT / "proto", folder / "proto")
    for name in ("token", "tokens"):
        (folder / name).write_text("word")
    words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=host"
    words += " -keyout server.key -out server.pem"
    subprocess.run(words.split(), cwd=folder, check=True, capture_output=True)
    shutil.copy(folder / "server.pem", folder / "ca.pem")
    model = folder / "hf/hub/models--openai--whisper-tiny/snapshots/main"
    model.mkdir(parents=True)
    (model / "preprocessor_config.json").write_text('{"model_type": "whisper"}')
    (folder / "hosts").write_text("127.0.0.1 localhost host a b\n")


def run_page(page, folder):
    subprocess.run(["mount", "--bind", f"{folder}/hosts", "/etc/hosts"], check=True)
    script = ""
    for language, text in examples(Path(page)):
        if language == "sh" and not RUN_ELSEWHERE.search(text):
            script += text.replace(" &  ", "  ")
        elif language in COMMANDS and not RUN_ELSEWHERE.search(text):
            script += f"{COMMANDS[language]} <<'END'\n{text}END\n"
    assert script
    if "spectrail serve" not in script:
        script = "spectrail serve --listen 127.0.0.1:50051\n" + script
    path = os.pathsep.join(
        [str(Path(PROGRAM).parent), str(Path(sys.executable).parent), os.defpath]
    )
    variables = {"PATH": path, "PYTHONPATH": "proto", "SLURM_ARRAY_TASK_ID": "0"}
    variables |= {"HF_HUB_CACHE": "hf/hub", "HF_HUB_OFFLINE": "1"}
    with Path(folder, "printed").open("w") as printed:
        command = ["bash", "-c", PRELUDE + script]
        subprocess.run(command, cwd=folder, env=os.environ | variables, stdout=printed, check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
@needs_extension
def test_a_page_can_be_followed(tmp_path, page):
    provide_files(tmp_path)
    in_own_namespaces(run_page, page, tmp_path)
    shown = re.findall(r"# ([(\[]\d+, \d+[)\]])$", page.read_text(), re.M)
    assert re.findall(r"^[(\[]\d+, \d+[)\]]$", (tmp_path / "printed").read_text(), re.M) == shown


@pytest.mark.parametrize("page", sorted({*GUIDES} - {*PEER_GUIDES}), ids=lambda path: path.name)
def test_a_guide_prints_what_it_shows(tmp_path, page):
    in_own_namespaces(follow_guide, page, tmp_path)


def test_the_cpp_programs(tmp_path):
    assert_examples_work(tmp_path, lambda name: [Path(PROGRAM).with_name(name)])

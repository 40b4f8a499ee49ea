"""Valid inputs for each fuzz target to start from. Usage: python -m tests.fuzz.seeds FOLDER"""

import gzip
import hashlib
import io
import json
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import soundfile

from spectrail import Client, Magnitudes, calls
from tests.support import codecs
from tests.support.datasets import write
from tests.support.program import ROOT, noise, spectrail

RATE_HZ = 8000
SAMPLES = 0.4 * np.sin(0.2 * np.arange(1200)) + noise(1200) * np.r_[[0.01] * 700, [1] * 500]
SOUND = ((SAMPLES * 30_000).astype(np.int16), RATE_HZ)
SOURCES = [{"type": "file", "channels": [0, 1], "source": "clips/0.wav"}]
CUT = {"id": "c", "type": "MonoCut", "start": 0, "duration": 1, "channel": 1}
CUT |= {"supervisions": [{"text": "x", "custom": {"y": 1}}]}
CUT |= {"recording": {"id": "r", "sources": SOURCES, "sampling_rate": 8000}}
SMALL = {"n_fft": 256, "hop": 64}


def encoded(container, subtype=None, count=300, **options):
    stereo = np.resize(SAMPLES, (count, 2)) / 2
    soundfile.write(file := io.BytesIO(), stereo, RATE_HZ, subtype, format=container, **options)
    return file.getvalue()


def serialized(kinds):
    return [kind.clip_request().SerializeToString() for kind in kinds]


def analyze(client, folder):
    cases = [(feature, SMALL) for feature in client.info().features]
    cases += [("logmel,mfcc", {"preset": p}) for p in ("librosa", "torchaudio", "whisper", "kaldi")]
    cases += [("stft", {"window": w, **SMALL}) for w in ("kaiser", "gaussian", "tukey", "chebwin")]
    cases += [("bands", {"layout": name}) for name in ("octave", "bark", "erb", "mel", "uniform")]
    cases += [("bands", {"edges_hz": [500, 1500]}), ("snt", {"harmonic": True, "chirp": True})]
    kinds = [calls.analysis(SOUND, features, options) for features, options in cases]
    files = [encoded("WAV"), encoded("FLAC")]
    return serialized(kinds + [calls.analysis(f, "mel", {"all_channels": True}) for f in files])


def transform(client, folder):
    methods = ("hybrid", "vocoder", "locked", "sola", "snt")
    cases = [("stretch", {"ratio": 1.3, "semitones": 2, "method": name}) for name in methods]
    cases += [
        ("stretch", {"time_map": [(0.05, 0.1), (0.1, 0.12)], "formant_semitones": 0}),
        ("filter", {"taps": noise(9)}),
        ("filter", {"curve": [(1000, 0), (2000, -40)], "method": "least-squares"}),
        ("band_gains", {"edges_hz": [900], "gains_db": [0, -9]}),
        ("rebuild", {"features": ["mel"], "n_mels": 20, "rounds": 2, **SMALL}),
    ]
    kinds = [calls.transformation(SOUND, effect, options) for effect, options in cases]
    return serialized([*kinds, calls.crossing(SOUND, SOUND, {})])


def synthesize(client, folder):
    options = {"n_fft": 64, "hop": 32, "n_mels": 8, "max_partials": 3}
    found = client.analyze(
        (SOUND[0][400:900], RATE_HZ), "stft,peaks,sines,sn,snt,logmel", **options
    )
    models = [found[name] for name in ("stft", "peaks", "sines", "sn", "snt")]
    models.append(client.analyze(SOUND, "bands", edges_hz=[1000], n_fft=128)["bands"])
    mel = Magnitudes("logmel", found["logmel"], {"sample_rate_hz": RATE_HZ, **options})
    kinds = [calls.synthesis(model, {}) for model in models]
    kinds += [calls.synthesis(mel, {"rounds": 2}), calls.synthesis(found["snt"], {"ratio": 1.5})]
    return serialized(kinds)


def design(client, folder):
    questions = [("window", {"window": name, **SMALL}) for name in client.info().windows]
    layouts = ("octave", "third-octave", "bark", "erb", "mel", "uniform")
    questions += [("bands", {"layout": name, "sample_rate_hz": RATE_HZ}) for name in layouts]
    return [calls.design_request(*question).SerializeToString() for question in questions]


def header(client, folder):
    containers = ("WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "AU", "NIST", "FLAC", "OGG")
    files = [encoded(container) for container in containers]
    files += [encoded("WAV", subtype) for subtype in ("FLOAT", "ULAW", "IMA_ADPCM")]
    files += [encoded("WAV", endian="BIG"), encoded("OGG", "OPUS"), encoded("FLAC", count=5000)]
    files += [encoded("FLAC", subtype, count=900) for subtype in ("PCM_S8", "PCM_24")]
    tag = b"ID3\4\0\0\0\0\0\5\0\0\0\0\0"
    files += [encoded("MP3", count=3000), tag + encoded("MP3"), tag + encoded("FLAC")]
    files += [2 * encoded(container) for container in ("WAV", "AIFF", "FLAC", "OGG", "MP3")]
    files += [
        encoded("OGG", "OPUS") + tag + encoded("MP3"),
        codecs.amr(9),
    ]
    video = "-f lavfi -i color=size=16x16:rate=0.1:duration=550 -c:v mpeg4 -movflags faststart"
    files.append(codecs.long_mp4(video)[:30_000])
    small = ("mp2", "mp3-wav", "flac-ogg", "flac-mkv", "vorbis-webm", "opus-webm", "opus-speech")
    small += ("aac", "aac-fragments", "aac-adts", "aac-ts", "alac", "wavpack", "wma", "ac3")
    return files + [codecs.encoded(kind, 0.15, flags="-ac 1") for kind in small]


def manifest(client, folder):
    texts = [
        (0, "clips/0.wav\n# a note\nclips\\1.wav\r\n/é/../x.flac\n"),
        (1, 'id,audio_filepath,offset,duration,text\na,clips/0.wav,0.5,1,"a ""b""\nc"\n'),
        (1, "sep=;\nid;path;duration\nb;clips/1.wav;1,5\n"),
        (1, "id\tfile\tnote\nb\tclips/1.wav\tx\n"),
        (
            2,
            '{"id": "a", "audio_filepath": "clips/0.wav", "offset": 1e-1, "x": [1, {"y": null}]}\n',
        ),
        (2, '[{"id": "b", "path": "clips/1.wav"},\n {"path": "\\u00e9.wav"}]'),
        (3, "a clips/0.wav\nb sox x.wav -t wav - |\nc x.ark:12\n"),
        (3, "a sph2pipe -c 1 -t 0:1 'clips/0.wav' | sox - -r 8k -t wav - trim 0.1 =1 |\n"),
        (3, "b ffmpeg -ss 0:01 -i clips/1.wav -ac 1 -af 'pan=mono|c0=c0' -f wav - |\n"),
        (1, "wav,start,stop,duration\nclips/0.wav,16,176,0.01\nclips/1.wav,0:00.01,20ms,\n"),
        (0, "clips/0.wav|7|some words\nx-{01..03}.tar\n"),
        (7, "clips\n0.wav\t300\n"),
        (6, '{"a": {"wav": {"file": "clips/0.wav", "start": 1, "stop": 9}}, "b": [{"path": "x"}]}'),
        (2, json.dumps(CUT)),
    ]
    files = [(form, t.encode(code)) for form, t in texts for code in ("utf-8", "utf-16", "cp1252")]
    for mode in ("w", "w:gz"):
        with tarfile.open(fileobj=(archive := io.BytesIO()), mode=mode) as tar:
            tar.add(folder / "clips/0.wav", "a/../b.wav")
        files.append((4, archive.getvalue()[:4096]))
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as members:
        for name, text in {"k.json": '{"a": [1]}', "k.wav": "RIFF", "k.cls": "7"}.items():
            members.writestr(name, text)
    files += [(5, archive.getvalue()), (0, gzip.compress(b"clips/0.wav"))]
    return [bytes([form + named]) + content for form, content in files for named in (0, 128)]


def npz(client, folder):
    files = []
    for path in sorted(ROOT.glob("tests/data/*.npz")):
        with zipfile.ZipFile(path) as archive:
            members = [
                (Path(name).stem.encode(), archive.read(name)) for name in archive.namelist()
            ]
        files += [path.read_bytes(), b"".join(b"%s\n%s\n--\n" % member for member in members)]
    for array in (np.ones((3, 5), "<f4"), np.ones((3, 2, 5), "<f8", "F"), np.ones((3, 5), "<f2")):
        np.save(file := io.BytesIO(), array)
        files.append(file.getvalue())
    return files


def journal(client, folder):
    files = []
    for choice, form in enumerate(("npy", "webdataset", "kaldi")):
        job = folder / "jobs" / form
        words = ["--features", "waveform,logmel", "--format", form, "--restart"]
        spectrail("extract", folder / "clips", "-o", job, *words)
        for name in (".spectrail/job/journal", "spectrail.json"):
            files.append(bytes([choice]) + (job / name).read_bytes())
    return files


TARGETS = {
    make.__name__: make
    for make in (analyze, transform, synthesize, design, header, manifest, npz, journal)
}


def write_seeds(folder):
    """Leaves them in seeds/TARGET, beside the files that they refer to."""
    for number in range(3):
        write(folder / f"clips/{number}.wav", noise(300, number))
    with Client() as client:
        for name, make in TARGETS.items():
            (folder / "seeds" / name).mkdir(parents=True, exist_ok=True)
            for seed in make(client, folder):
                (folder / "seeds" / name / hashlib.sha1(seed).hexdigest()).write_bytes(seed)


if __name__ == "__main__":
    write_seeds(Path(sys.argv[1]).resolve())

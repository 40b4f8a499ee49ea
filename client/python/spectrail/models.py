"""What can be turned back into sound. Edit the fields freely: they are those of the .npz files."""

import os
import uuid
import zipfile
import zlib
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectrail import installation
from spectrail.errors import InvalidArgumentError
from spectrail.options import fill, word_in
from spectrail.tensors import Arrays
from spectrail.v1 import data_pb2, partials_pb2

FORMAT_VERSION = 1
COMPACT_FORMAT_VERSION = 2

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]
File: TypeAlias = str | os.PathLike[str] | BinaryIO


@dataclass(kw_only=True, eq=False)
class _Stored:
    sample_rate: int
    length: int | None = None
    """In samples. After changing the number of frames, set it to None."""

    def save(self, file: File) -> None:
        """As the command line's .npz. A path gets the file whole, or stays as it was."""
        members = {"format_version": FORMAT_VERSION, **self._members()}
        arrays: dict[str, Any] = {name: v for name, v in members.items() if v is not None}
        if not isinstance(file, str | os.PathLike):
            np.savez(file, **arrays)
            return
        temporary = Path(file).with_name(f".spectrail-{uuid.uuid4().hex}.part")
        try:
            with temporary.open("xb") as stream:
                np.savez(stream, **arrays)
            temporary.replace(file)
        finally:
            temporary.unlink(missing_ok=True)

    def _members(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}

    @classmethod
    def _from_members(cls, members: dict[str, Any]) -> Self:
        for f in fields(cls):
            if f.name not in members and f.default is MISSING:
                raise InvalidArgumentError(f'the array "{f.name}" is missing')
        return cls(**{f.name: members[f.name] for f in fields(cls) if f.name in members})

    def _extent(self, frames: NDArray[Any], plain_axes: int) -> dict[str, Any]:
        shape = np.shape(frames)
        channel_count = shape[1] if len(shape) > plain_axes else None
        return {
            "sample_rate_hz": self.sample_rate,
            "sample_count": self.length,
            "channel_count": channel_count,
        }


@dataclass(kw_only=True, eq=False)
class Stft(_Stored):
    stft: Complexes
    """(frames, bins), or (frames, channels, bins)."""
    n_fft: int
    hop: int
    window: Floats
    padding: str
    alignment: str
    zero_phase: bool
    drop_last_frame: bool
    heterodyne: bool = False
    two_sided: bool = False
    complex_input: bool = False

    _FRAMING: ClassVar = (
        "n_fft",
        "hop",
        "zero_phase",
        "drop_last_frame",
        "heterodyne",
        "two_sided",
    )

    @classmethod
    def from_message(cls, model: data_pb2.StftModel, arrays: Arrays) -> Self:
        return cls(
            sample_rate=model.sample_rate_hz,
            length=model.sample_count,
            stft=arrays["stft"],
            complex_input=model.complex_input,
            window=np.array(model.stft.window.samples, np.float32),
            padding=word_in(model.stft, "padding"),
            alignment=word_in(model.stft, "alignment"),
            **{name: getattr(model.stft, name) for name in cls._FRAMING},
        )

    def to_message(self) -> tuple[data_pb2.Model, Arrays]:
        framing = {name: getattr(self, name) for name in (*self._FRAMING, "padding", "alignment")}
        model = data_pb2.Model()
        fill(model.stft, self._extent(self.stft, 2) | framing | {"window": np.asarray(self.window)})
        model.stft.complex_input = bool(self.complex_input)
        return model, {"stft": self.stft}

    def _members(self) -> dict[str, Any]:
        sides = {name: getattr(self, name) or None for name in ("two_sided", "complex_input")}
        return {"kind": "stft", **super()._members(), **sides}


@dataclass(kw_only=True, eq=False)
class Bands(_Stored):
    bands: list[Complexes]
    """Each at its own rate: (samples), or (samples, channels)."""
    mode: str
    complex_input: bool
    n_fft: int
    transition_bins: int
    first_bin: Integers
    bin_count: Integers
    ifft_size: Integers
    # Synthesis does not read the rest.
    first_sample: int | None = None
    low_hz: Floats | None = None
    high_hz: Floats | None = None
    center_hz: Floats | None = None
    rate_hz: Floats | None = None

    _BANK: ClassVar = ("complex_input", "n_fft", "transition_bins")
    _BINS: ClassVar = ("first_bin", "bin_count", "ifft_size")

    @classmethod
    def from_message(cls, model: data_pb2.BandsModel, arrays: Arrays) -> Self:
        bank = model.bank
        values = {name: getattr(bank, name) for name in (*cls._BANK, "first_sample")}
        for name in (*cls._BINS, "low_hz", "high_hz", "center_hz", "rate_hz"):
            values[name] = np.array([getattr(band, name) for band in bank.bands])
        return cls(
            sample_rate=model.sample_rate_hz,
            length=model.sample_count,
            bands=[arrays[f"band_{index}"] for index in range(len(bank.bands))],
            mode=word_in(bank, "mode"),
            **values,
        )

    def to_message(self) -> tuple[data_pb2.Model, Arrays]:
        columns = [getattr(self, name) for name in self._BINS]
        if not self.bands or any(len(column) != len(self.bands) for column in columns):
            raise InvalidArgumentError(f"{', '.join(self._BINS)} must have one value for each band")
        bank = {name: getattr(self, name) for name in (*self._BANK, "mode")}
        bank["bands"] = list(zip(*columns, strict=True))
        model = data_pb2.Model()
        fill(model.bands, self._extent(self.bands[0], 1) | {"bank": bank})
        return model, self._signals()

    def _signals(self) -> dict[str, Complexes]:
        return {f"band_{index}": band for index, band in enumerate(self.bands)}

    def _members(self) -> dict[str, Any]:
        return {"kind": "bands", **super()._members(), "bands": None, **self._signals()}

    @classmethod
    def _from_members(cls, members: dict[str, Any]) -> Self:
        names = [f"band_{index}" for index in range(np.size(members.get("ifft_size", [])))]
        if missing := [name for name in names if name not in members]:
            raise InvalidArgumentError(f'the array "{missing[0]}" is missing')
        return super()._from_members({**members, "bands": [members[name] for name in names]})


@dataclass(kw_only=True, eq=False)
class Sines(_Stored):
    """Peaks, sines, sn or snt. Phases no longer count once `frequency` has changed without them."""

    kind: str
    hop: int
    frequency: Floats
    """(frames, partials), or (frames, channels, partials). The next four are alike."""
    amplitude: Floats
    phase: Floats | None = None
    chirp_rate: Floats | None = None
    track: Floats | None = None
    noise: Floats | None = None
    noise_shape: str | None = None
    noise_hz: Floats | None = None
    transientness: Floats | None = None
    gate: Floats | None = None
    transients: Floats | None = None
    residual: Floats | None = None
    _checksums: tuple[int, int] | None = field(default=None, repr=False)
    """Of `frequency` and `phase` as they came. As a field, dataclasses.replace keeps it."""

    _PARAMETERS: ClassVar = ("sample_rate", "length", "kind", "hop", "noise_shape", "noise_hz")

    def __post_init__(self) -> None:
        self._checksums = self._checksums or self._checksums_now()

    def _checksums_now(self) -> tuple[int, int] | None:
        if self.phase is None or self.kind == "peaks":  # which cannot do without phases
            return None
        return _checksum_of(self.frequency), _checksum_of(self.phase)

    def _members(self) -> dict[str, Any]:
        members = super()._members()
        before, now = members.pop("_checksums"), self._checksums_now()
        # Such phases would pull each partial back to its old frequency between the frames.
        if before and now and now[0] != before[0] and now[1] == before[1]:
            members["phase"] = None
        return members

    @classmethod
    def from_message(cls, model: partials_pb2.SinesModel, arrays: Arrays) -> Self:
        start = f"{model.feature}."
        own: dict[str, Any] = {
            name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)
        }
        if "noise" in own:
            own |= {
                "noise_shape": word_in(model, "noise_shape"),
                "noise_hz": np.array(model.noise_hz),
            }
        return cls(
            sample_rate=model.sample_rate_hz,
            length=model.sample_count,
            kind=model.feature,
            hop=model.hop,
            **own,
        )

    def to_message(self) -> tuple[data_pb2.Model, Arrays]:
        if np.ndim(self.frequency) not in (2, 3):
            raise InvalidArgumentError("frequency must be (frames, partials), or have channels too")
        arrays = {
            name: a
            for name, a in self._members().items()
            if a is not None and name not in self._PARAMETERS
        }
        model = data_pb2.Model()
        options = {
            "feature": self.kind,
            "hop": self.hop,
            "partial_count": np.shape(self.frequency)[-1],
            "noise_shape": self.noise_shape,
            "noise_hz": self.noise_hz,
            **{f"has_{name}": name in arrays for name in ("phase", "chirp_rate", "residual")},
        }
        fill(model.sines, self._extent(self.frequency, 2) | options)
        return model, {f"{self.kind}.{name}": array for name, array in arrays.items()}


@dataclass(kw_only=True, eq=False)
class CompactSines(_Stored):
    """sn or snt in about a tenth of the sound's size. It can be played as it is."""

    kind: str
    hop: int
    partial_count: int
    noise_shape: str
    noise_hz: Floats
    code: Integers
    channel_count: int | None = None

    @classmethod
    def from_message(cls, model: partials_pb2.SinesModel, arrays: Arrays) -> Self:
        return cls(
            sample_rate=model.sample_rate_hz,
            length=model.sample_count,
            kind=model.feature,
            hop=model.hop,
            partial_count=model.partial_count,
            noise_shape=word_in(model, "noise_shape"),
            noise_hz=np.array(model.noise_hz),
            code=arrays[f"{model.feature}.code"],
            channel_count=model.channel_count if model.HasField("channel_count") else None,
        )

    def to_message(self) -> tuple[data_pb2.Model, Arrays]:
        model = data_pb2.Model()
        shared = ("hop", "partial_count", "channel_count", "noise_shape", "noise_hz")
        options = {name: getattr(self, name) for name in shared}
        options |= {"sample_rate_hz": self.sample_rate, "sample_count": self.length}
        fill(model.sines, options | {"feature": self.kind, "has_phase": True, "compact": True})
        return model, {f"{self.kind}.code": self.code}

    def expand(self) -> Sines:
        """The same model as arrays that can be edited."""
        installation.require_extension("expanding a compact model")
        model, _ = self.to_message()
        code = np.ascontiguousarray(self.code, "<i4")
        channels = () if self.channel_count is None else (self.channel_count,)
        bands = len(self.noise_hz) - (self.noise_shape == "bark")
        widths = dict.fromkeys(("track", "frequency", "amplitude", "phase"), (self.partial_count,))
        widths["noise"] = (bands,)
        arrays = {
            f"{self.kind}.{name}": np.frombuffer(data, "<f4").reshape(
                -1, *channels, *widths.get(name, ())
            )
            for name, data in installation.native.expand_compact(
                model.SerializeToString(), code
            ).items()
        }
        return Sines.from_message(model.sines, arrays)

    def _members(self) -> dict[str, Any]:
        return {**super()._members(), "format_version": COMPACT_FORMAT_VERSION}


def _checksum_of(array: Any) -> int:
    values = np.asarray(array)
    is_real = values.dtype.kind in "biuf"
    return zlib.crc32(np.ascontiguousarray(values, np.float32).data) if is_real else 0


@dataclass(eq=False)
class Magnitudes:
    """A spectrogram, mel or logmel, for Griffin-Lim. `options` are those that made it."""

    feature: str
    values: Floats
    options: dict[str, Any] = field(default_factory=dict)
    length: int | None = None

    def to_message(self) -> tuple[data_pb2.Model, Arrays]:
        model = data_pb2.Model()
        analysis, shape = model.magnitudes.analysis, np.shape(self.values)
        fill(analysis, {"features": [self.feature], **self.options})
        if shape and self.feature != "spectrogram" and not analysis.mel.HasField("n_mels"):
            analysis.mel.n_mels = shape[-1]
        if shape and self.feature == "spectrogram" and not analysis.stft.HasField("n_fft"):
            analysis.stft.n_fft = 2 * (shape[-1] - 1)
        channel_count = shape[1] if len(shape) > 2 else None
        fill(model.magnitudes, {"sample_count": self.length, "channel_count": channel_count})
        return model, {self.feature: self.values}


Model: TypeAlias = Stft | Bands | Sines | CompactSines
KINDS: dict[str, type[Model]] = {
    "stft": Stft,
    "bands": Bands,
    **dict.fromkeys(("peaks", "sines", "sn", "snt"), Sines),
}


def load(file: File) -> Model:
    """Reads an .npz from `spectrail extract` or from `save`."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                for name in archive.namelist()
            }
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InvalidArgumentError(f"cannot read as .npz: {error}") from None
    values = {name: array.item() if array.ndim == 0 else array for name, array in members.items()}
    version, kind = str(values.get("format_version", "")), str(values.get("kind"))
    if not version:
        raise InvalidArgumentError("not a Spectrail model: it has no format_version")
    if version == str(COMPACT_FORMAT_VERSION) and "code" in values:
        return CompactSines._from_members(values)
    if version != str(FORMAT_VERSION):
        raise InvalidArgumentError(
            f"the model has format version {version}, and this release reads "
            f"version {FORMAT_VERSION}, or {COMPACT_FORMAT_VERSION} if compact"
        )
    if kind not in KINDS:
        raise InvalidArgumentError(f"unknown kind of model {kind!r}")
    return KINDS[kind]._from_members(values)

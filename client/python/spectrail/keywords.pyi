# Written by scripts/generate-options from proto/spectrail/v1. Do not edit.
# ruff: noqa: E501, I001
# fmt: off
"""The keywords of each function, for editors and type checkers."""

from os import PathLike
from typing import Any, Literal, TypedDict


class AudioOptions(TypedDict, total=False):
    channels_first: bool | None
    """The samples are (channels, samples). Default: by their shape."""
    duration_s: float | None
    """How much of the audio is taken (s). Default: the rest."""
    offset_s: float | None
    """Where that starts (s). Default: 0."""


class FeatureOptions(TypedDict, total=False):
    alignment: Literal["center", "center-early", "start"] | str | int | None
    """Where a short window sits in its frame. Default: by the window."""
    all_channels: bool | None
    """Keep every channel, on an axis after time."""
    amin: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    area_normalized: bool | None
    """Each band has unit area in Hz, not unit height. Default: true."""
    attenuation: float | None
    """Of the window's side lobes (dB). Default: 80."""
    attenuation_db: float | None
    """Of the window's side lobes (dB). Default: 80."""
    band_count: int | None
    """Bands of bark, erb or mel. Default: by the layout."""
    band_edges: Any
    """Your own band edges (Hz)."""
    band_f_max: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    band_f_min: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    band_matrix: Any
    """Your own bands, as (bands, bins)."""
    band_mode: Literal["decimated", "full-rate", "critical"] | str | int | None
    """How the channels are sampled. Default: decimated."""
    band_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    band_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    bands: Any
    bands_f_max_hz: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    bands_f_min_hz: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    bands_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    bands_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    bark_warp: bool | None
    """Fit on the Bark scale. Default: false."""
    bins_per_octave: int | None
    """Bins in an octave. Default: 12; three times n_chroma for chroma."""
    cepstral_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    cepstral_order: int | None
    """Last quefrency that is kept (samples). Default: 2 ms, up to 192."""
    channel: int | None
    """Take one channel, counted from 0."""
    chirp: bool | None
    """Give peaks a chirp rate. Default: false."""
    clip: Any
    clip_gain: float | None
    """Multiplies the clip. Default: 1."""
    clip_preemphasis: float | None
    """Over the clip, x[n] less this times x[n - 1]. Default: 0."""
    cmvn: Any
    """Normalise by the statistics.npz of an earlier job."""
    compact: bool | None
    """A lossy model of about a tenth of the sound's size. Default: false."""
    compact_snr: float | None
    """How far under the loudest partial its error stays (dB). Default: 23, or down to 17.5 to stay within a tenth."""
    compact_snr_db: float | None
    """How far under the loudest partial its error stays (dB). Default: 23, or down to 17.5 to stay within a tenth."""
    complex: bool | None
    """Two channels are one complex signal. Default: false."""
    complex_input: bool | None
    """Two channels are one complex signal. Default: false."""
    constant_q: Any
    constant_q_f_min_hz: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    copies: int | None
    """Give this many copies, on a first axis; 0 for no such axis. Default: 0."""
    cqt_f_min: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    delta_window: int | None
    """An odd length (frames). Default: 5."""
    deltas: int | None
    """Add this many orders of deltas. Default: 0."""
    descriptors: Any
    deviation_offset: float | None
    """Added to its root. Default: 0."""
    dither: float | None
    """Add Gaussian noise of this standard deviation. Default: 0."""
    dither_seed: int | None
    """Seeds that noise. Default: 0."""
    drop_last_frame: bool | None
    """Leave out the last frame, as Whisper does. Default: false."""
    edges_hz: Any
    """Your own band edges (Hz)."""
    energy_column: bool | None
    """Put the frame's log energy before the bands. Default: false."""
    energy_floor: float | None
    """Smaller energies are raised to this, or to min_input. Default: 0."""
    envelope: Any
    envelope_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    f0_max: float | None
    """Highest f0; for multi-f0 the default is 2000 (Hz). Default: 1000."""
    f0_max_hz: float | None
    """Highest f0; for multi-f0 the default is 2000 (Hz). Default: 1000."""
    f0_method: Literal["salience", "histogram"] | str | int | None
    """How f0 is found. Default: salience."""
    f0_min: float | None
    """Lowest f0 (Hz). Default: 50."""
    f0_min_hz: float | None
    """Lowest f0 (Hz). Default: 50."""
    f_max: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    f_max_hz: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    f_min: float | None
    """Foot of the first band (Hz). Default: 0."""
    f_min_hz: float | None
    """Foot of the first band (Hz). Default: 0."""
    fft_length: int | None
    """FFT size (samples). Default: 2048."""
    fft_size: int | None
    """FFT size (samples). Default: 2048."""
    filter_length: int | None
    """Taps of each channel filter (samples). Default: n_fft / 2 - 1."""
    filter_scale: float | None
    """Multiplies the filters' lengths. Default: 1."""
    fmax: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    fmin: float | None
    """Foot of the first band (Hz). Default: 0."""
    formant_ceiling: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    formant_ceiling_hz: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    formant_count: int | None
    """Formants that lie under the ceiling. Default: 5."""
    formant_window: float | None
    """The window's effective length (s). Default: 0.025."""
    formant_window_s: float | None
    """The window's effective length (s). Default: 0.025."""
    formants: Any
    frame_pad_value: float | None
    """The value of padded frames. Default: 0."""
    frames: Any
    frames_multiple: int | None
    """Then pad to a multiple of this. Default: 1."""
    gain: float | None
    """Multiplies the samples. Default: 1."""
    harmonic: bool | None
    """Track only the harmonics of f0. Default: false."""
    heterodyne: bool | None
    """Measure phase at the clip's sample 0. Default: false."""
    high_freq: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    hop: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    hop_length: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    hop_size: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    if_longer: Literal["warn", "cut", "split", "fail"] | str | int | None
    """What becomes of a longer clip. Default: warn."""
    input_offset: float | None
    """Added to each mel value first. Default: 0."""
    jump_hz: float | None
    """How far a track may move in a hop (Hz). Default: 25."""
    jump_ratio: float | None
    """And this times its frequency more. Default: 3.5 a second (7 by octaves), up to 0.06."""
    keep_residual: bool | None
    """Store the exact residual too. Default: false."""
    keyframes: Any
    """A gain for each band; with times, they cross-fade (dB)."""
    layout: str | None
    """octave, quasi-octave, third-octave, 1/N-octave, bark, erb or mel. Default: third-octave."""
    lifter: float | None
    """Length of the sine lifter; 0 for none. Default: 0."""
    log: Any
    log_min: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    log_offset: float | None
    """Added to each mel value first. Default: 0."""
    log_scale: Literal["decibel", "natural", "log10", "whisper"] | str | int | None
    """How mel becomes logmel. Default: decibel."""
    loudness: float | None
    """Scale the clip to this loudness (LUFS). Default: its own."""
    loudness_lufs: float | None
    """Scale the clip to this loudness (LUFS). Default: its own."""
    low_freq: float | None
    """Foot of the first band (Hz). Default: 0."""
    lowpass_filter_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    lpc_method: Literal["autocorrelation", "covariance", "burg"] | str | int | None
    """How the poles are fitted. Default: autocorrelation."""
    lpc_order: int | None
    """Poles. Default: 2 + the rate in kHz, up to 64."""
    max_frames: int | None
    """Drop later frames; 0 for none. Default: 0."""
    max_frequency: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    max_gap: float | None
    """Longest gap in a track that is filled in (s). Default: 0.01."""
    max_gap_s: float | None
    """Longest gap in a track that is filled in (s). Default: 0.01."""
    max_number_of_formants: int | None
    """Formants that lie under the ceiling. Default: 5."""
    max_partials: int | None
    """The most in a frame; the strongest are kept. Default: 100."""
    max_samples: int | None
    """The longest clip that is analysed; 0 for any (samples). Default: 0."""
    max_voices: int | None
    """The most fundamentals at once. Default: 4."""
    maximum_formant: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    mel: Any
    mel_f_max_hz: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    mel_f_min_hz: float | None
    """Foot of the first band (Hz). Default: 0."""
    mel_scale: Literal["slaney", "htk", "kaldi", "chroma", "gammatone"] | str | int | None
    """The mel scale. Default: slaney."""
    method: Literal["salience", "histogram"] | str | int | None
    """How f0 is found. Default: salience."""
    mfcc: Any
    mfcc_top_db: float | None
    """Floor of the log-mel values that enter the DCT (dB). Default: log-mel's."""
    min_frames: int | None
    """Pad to this many frames. Default: 0."""
    min_frequency: float | None
    """Foot of the first band (Hz). Default: 0."""
    min_input: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    min_length: float | None
    """Shorter tracks are dropped (s). Default: 0.008."""
    min_length_s: float | None
    """Shorter tracks are dropped (s). Default: 0.008."""
    min_samples: int | None
    """Pad a shorter clip to this length (samples). Default: 0."""
    mode: Literal["decimated", "full-rate", "critical"] | str | int | None
    """How the channels are sampled. Default: decimated."""
    model: Any
    """Give the arrays that a model takes: its name on the Hugging Face hub, or its folder."""
    model_arguments: Any
    """Settings and arguments of the model's extractor, as a JSON object."""
    model_config: Any
    n_bins: int | None
    """Constant-Q bins. Default: seven octaves."""
    n_chroma: int | None
    """Pitch classes, from C on. Default: 12."""
    n_fft: int | None
    """FFT size (samples). Default: 2048."""
    n_mels: int | None
    """Mel bands. Default: 128."""
    n_mfcc: int | None
    """Coefficients. Default: 20."""
    name: str | None
    """The window's name. Default: hann."""
    nfft: int | None
    """FFT size (samples). Default: 2048."""
    noise_point_count: int | None
    """Points of a linear envelope. Default: up to 32."""
    noise_points: int | None
    """Points of a linear envelope. Default: up to 32."""
    noise_shape: Literal["bark", "linear"] | str | int | None
    """Of the noise's envelope. Default: bark."""
    normalize: Literal["none", "bands", "all"] | str | int | None
    """By the clip's own mean and deviation. Default: none."""
    normalize_mean: bool | None
    """Subtract that mean. Default: true."""
    normalize_variance: bool | None
    """Divide by that deviation. Default: true."""
    nperseg: int | None
    """Window length (samples). Default: n_fft."""
    num_ceps: int | None
    """Coefficients. Default: 20."""
    num_mel_bins: int | None
    """Mel bands. Default: 128."""
    num_mel_filters: int | None
    """Mel bands. Default: 128."""
    num_mels: int | None
    """Mel bands. Default: 128."""
    one_hot: bool | None
    """1 for each frame's largest value, and 0 for the others. Default: false."""
    oversampling: float | None
    """Samples of a channel for each bin of its band. Default: what its transitions need."""
    pad_both_ends: bool | None
    """Centre the clip in min_samples. Default: false."""
    pad_end: int | None
    """Likewise after it (samples). Default: 0."""
    pad_fill: Literal["value", "repeat", "repeat-whole"] | str | int | None
    """What pads it to min_samples. Default: value."""
    pad_first: bool | None
    """Pad before remove_dc, so that the padding counts as sound. Default: false."""
    pad_invalid: bool | None
    """Replace the frames that are not valid by padding. Default: false."""
    pad_start: int | None
    """Last, put zeros before it, or with less than 0 drop samples (samples). Default: 0."""
    padding: Literal["zeros", "reflect", "none", "full", "same", "kaldi"] | str | int | None
    """Beyond the ends; none also stops centring. Default: zeros."""
    parameter: float | None
    partial_max: float | None
    """Highest frequency (Hz). Default: half the rate."""
    partial_min: float | None
    """Lowest frequency (Hz). Default: 0."""
    partial_threshold: float | None
    """Least amplitude, relative to full scale (dB). Default: -100."""
    partial_windows: Literal["adaptive", "octaves", "pitch"] | str | int | None
    """How the window's length is chosen. Default: adaptive."""
    partials: Any
    partials_f_max_hz: float | None
    """Highest frequency (Hz). Default: half the rate."""
    partials_f_min_hz: float | None
    """Lowest frequency (Hz). Default: 0."""
    pcen_bias: float | None
    """Added before the compression. Default: 2."""
    pcen_eps: float | None
    """Added to the mean. Default: 1e-6."""
    pcen_gain: float | None
    """The power of the mean that divides a band. Default: 0.98."""
    pcen_power: float | None
    """Of the compression. Default: 0.5."""
    pcen_scale: float | None
    """Multiplies the mel bands first. Default: 1."""
    pcen_time_constant: float | None
    """Of the running mean (s). Default: 0.4."""
    pcen_time_constant_s: float | None
    """Of the running mean (s). Default: 0.4."""
    pitch: Any
    portnoff: bool | None
    """Times a sinc, so that it may be longer than the FFT. Default: false."""
    power: float | None
    """1 for magnitude, 2 for power. Default: 2."""
    power_offset: float | None
    """Added under the root of a magnitude. Default: 0."""
    preemphasis: float | None
    """Within each frame, x[n] less this times x[n - 1]. Default: 0."""
    preemphasis_coefficient: float | None
    """Within each frame, x[n] less this times x[n - 1]. Default: 0."""
    preset: Literal["librosa", "torchaudio", "whisper", "kaldi", "nemo", "lhotse", "icefall", "wenet", "hifigan", "bigvgan", "vocos"] | str | int | None
    """Match a peer, in place of the defaults; other options override it."""
    profile_source: bool | None
    reject_masked: bool | None
    """Drop peaks that cannot be heard. Default: false."""
    remove_dc: bool | None
    """Subtract each channel's mean. Default: false."""
    remove_dc_offset: bool | None
    """Subtract each frame's mean. Default: false."""
    remove_mean: bool | None
    """Subtract each frame's mean. Default: false."""
    resampler: Literal["soxr", "torchaudio", "ffmpeg"] | str | int | None
    """Whose filter resamples. Default: soxr."""
    resolutions: int | None
    """Windows, each half as long as that of the octave under it. Default: 4."""
    roll_percent: float | None
    """The share of the magnitudes that lies under the roll-off. Default: 0.85."""
    sample_pad_value: float | None
    """The value of padded samples. Default: 0."""
    sample_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sample_rate_hz: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    samples: Any
    samples_multiple: int | None
    """Then pad it to a multiple of this (samples). Default: 1."""
    sampling_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    scale: Literal["slaney", "htk", "kaldi", "chroma", "gammatone"] | str | int | None
    """The mel scale. Default: slaney."""
    send_float16: bool | None
    shapes: Any
    """Your own bands, as rows of gains that sum to one."""
    sinc_rolloff: float | None
    """That filter's cut-off, as a share of half the lower rate. Default: 0.99."""
    sinc_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    spectrogram: Any
    speeds: Any
    """Compute the features at each of these speeds."""
    sr: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    stack: int | None
    """Put this many frames side by side in a row. Default: 1."""
    stack_centered: bool | None
    """Stack as low-frame-rate models do. Default: false."""
    stack_hop: int | None
    """From row to row (frames). Default: stack."""
    stft: Any
    stft_n_fft: int | None
    """FFT size (samples). Default: 2048."""
    stft_window: Any
    """NAME, NAME:PARAMETER or an array. Default: hann."""
    symmetric: bool | None
    """The window's symmetric form. Default: false."""
    threshold_db: float | None
    """Least amplitude, relative to full scale (dB). Default: -100."""
    time_constant: float | None
    """Of the running mean (s). Default: 0.4."""
    top_db: float | None
    """Floor under the clip's maximum; 0 for none (dB). Default: 0."""
    transient_length: float | None
    """Waveform that is kept after a transient (s). Default: 0.05."""
    transient_length_s: float | None
    """Waveform that is kept after a transient (s). Default: 0.05."""
    transient_split: float | None
    """Transients are shorter above this frequency (Hz). Default: none."""
    transient_split_hz: float | None
    """Transients are shorter above this frequency (Hz). Default: none."""
    transient_threshold: float | None
    """The transientness that makes a transient. Default: 0.5."""
    transition: float | None
    """From a pass-band to its stop-band (Hz). Default: by the filter length."""
    transition_hz: float | None
    """From a pass-band to its stop-band (Hz). Default: by the filter length."""
    transpose: bool | None
    """Put time last. Default: false."""
    tuning_cents: float | None
    """How far the sound's A lies above 440 Hz (cents). Default: 0."""
    two_sided: bool | None
    """All n_fft bins; for a complex signal too. Default: false."""
    unbiased: bool | None
    """The variance divides by the count less 1. Default: false."""
    unit_area: bool | None
    """Each band has unit area in Hz, not unit height. Default: true."""
    unit_variance: bool | None
    """Divide each channel by sqrt(its variance + 1e-7). Default: false."""
    use_energy: bool | None
    """Log energy as term 0. Default: false."""
    valid_reach: int | None
    """Frame i is valid if the clip has i * hop + this many samples (samples). Default: the frames of the unpadded clip."""
    variance_offset: float | None
    """Added to the variance. Default: 0."""
    voicing_threshold: float | None
    """How sure a frame must be to count as voiced. Default: 0.33; 0.6 for the histogram."""
    win_length: int | None
    """Window length (samples). Default: n_fft."""
    window: Any
    """NAME, NAME:PARAMETER or an array. Default: hann."""
    window_length: int | None
    """Window length (samples). Default: n_fft."""
    windows: Literal["adaptive", "octaves", "pitch"] | str | int | None
    """How the window's length is chosen. Default: adaptive."""
    zero_phase: bool | None
    """Measure phase at the window's centre. Default: false."""
    zero_stop_bands: bool | None
    """Drop stop-bands instead of aliasing them. Default: false."""


class AnalyzeOptions(AudioOptions, FeatureOptions, total=False): ...


class StretchOptions(AudioOptions, total=False):
    all_channels: bool | None
    """Keep every channel, on an axis after time."""
    band_gains: Any
    bark_warp: bool | None
    """Fit on the Bark scale. Default: false."""
    cepstral_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    cepstral_order: int | None
    """Last quefrency that is kept (samples). Default: 2 ms, up to 192."""
    channel: int | None
    """Take one channel, counted from 0."""
    cross: Any
    envelope: Any
    filter: Any
    formant_semitones: float | None
    """Formant shift; 0 preserves them (semitones). Default: that of the pitch."""
    kind: Literal["lpc", "cepstral"] | str | int | None
    """How envelopes are found. Default: lpc."""
    lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    lowpass_filter_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    lpc_method: Literal["autocorrelation", "covariance", "burg"] | str | int | None
    """How the poles are fitted. Default: autocorrelation."""
    lpc_order: int | None
    """Poles. Default: 2 + the rate in kHz, up to 64."""
    method: Literal["hybrid", "vocoder", "locked", "sola", "snt"] | str | int | None
    """How time is stretched. Default: hybrid."""
    n_steps: float | None
    """Pitch shift (semitones). Default: 0."""
    options: Any
    rebuild: Any
    resampler: Literal["soxr", "torchaudio", "ffmpeg"] | str | int | None
    """Whose filter resamples. Default: soxr."""
    sample_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sample_rate_hz: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sampling_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sinc_rolloff: float | None
    """That filter's cut-off, as a share of half the lower rate. Default: 0.99."""
    sinc_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    sr: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    stretch: Any
    time_map: Any
    """Input and output times, with straight lines between them (s)."""
    win_length: int | None
    """One window in place of the method's own (samples). Default: by the method."""


class CrossOptions(AudioOptions, total=False):
    all_channels: bool | None
    """Keep every channel, on an axis after time."""
    band_gains: Any
    bark_warp: bool | None
    """Fit on the Bark scale. Default: false."""
    carrier_byte_count: int | None
    cepstral_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    cepstral_order: int | None
    """Last quefrency that is kept (samples). Default: 2 ms, up to 192."""
    channel: int | None
    """Take one channel, counted from 0."""
    cross: Any
    depth: float | None
    """0 leaves the carrier as it is. Default: 1."""
    envelope: Any
    filter: Any
    flatten: bool | None
    """Take the carrier's own envelope off first. Default: true."""
    kind: Literal["lpc", "cepstral"] | str | int | None
    """How envelopes are found. Default: lpc."""
    lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    lowpass_filter_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    lpc_method: Literal["autocorrelation", "covariance", "burg"] | str | int | None
    """How the poles are fitted. Default: autocorrelation."""
    lpc_order: int | None
    """Poles. Default: 2 + the rate in kHz, up to 64."""
    options: Any
    rebuild: Any
    resampler: Literal["soxr", "torchaudio", "ffmpeg"] | str | int | None
    """Whose filter resamples. Default: soxr."""
    sample_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sample_rate_hz: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sampling_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sinc_rolloff: float | None
    """That filter's cut-off, as a share of half the lower rate. Default: 0.99."""
    sinc_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    sr: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    stretch: Any
    win_length: int | None
    """Window length (samples). Default: about 35 ms."""


class TransformOptions(AudioOptions, total=False):
    alignment: Literal["center", "center-early", "start"] | str | int | None
    """Where a short window sits in its frame. Default: by the window."""
    all_channels: bool | None
    """Keep every channel, on an axis after time."""
    amin: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    analysis: Any
    analysis_audio: Any
    analysis_bands_f_max_hz: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    analysis_bands_f_min_hz: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    analysis_bands_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    analysis_bands_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    analysis_clip_gain: float | None
    """Multiplies the clip. Default: 1."""
    analysis_clip_preemphasis: float | None
    """Over the clip, x[n] less this times x[n - 1]. Default: 0."""
    analysis_constant_q_f_min_hz: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    analysis_envelope_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    analysis_log_scale: Literal["decibel", "natural", "log10", "whisper"] | str | int | None
    """How mel becomes logmel. Default: decibel."""
    analysis_mfcc_top_db: float | None
    """Floor of the log-mel values that enter the DCT (dB). Default: log-mel's."""
    analysis_partials_f_max_hz: float | None
    """Highest frequency (Hz). Default: half the rate."""
    analysis_partials_f_min_hz: float | None
    """Lowest frequency (Hz). Default: 0."""
    analysis_pcm: Any
    area_normalized: bool | None
    """Each band has unit area in Hz, not unit height. Default: true."""
    attenuation: float | None
    """Of the window's side lobes (dB). Default: 80."""
    attenuation_db: float | None
    """Of the window's side lobes (dB). Default: 80."""
    band_count: int | None
    """Bands of bark, erb or mel. Default: by the layout."""
    band_edges: Any
    """Your own band edges (Hz)."""
    band_f_max: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    band_f_min: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    band_gains: Any
    band_matrix: Any
    """Your own bands, as (bands, bins)."""
    band_mode: Literal["decimated", "full-rate", "critical"] | str | int | None
    """How the channels are sampled. Default: decimated."""
    band_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    band_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    bands: Any
    """octave, quasi-octave, third-octave, 1/N-octave, bark, erb or mel. Default: third-octave."""
    bands_f_max_hz: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    bands_f_min_hz: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    bands_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    bands_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    bark_warp: bool | None
    """Fit on the Bark scale. Default: false."""
    bins_per_octave: int | None
    """Bins in an octave. Default: 12; three times n_chroma for chroma."""
    carrier_byte_count: int | None
    cepstral_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    cepstral_order: int | None
    """Last quefrency that is kept (samples). Default: 2 ms, up to 192."""
    channel: int | None
    """Take one channel, counted from 0."""
    chirp: bool | None
    """Give peaks a chirp rate. Default: false."""
    clip: Any
    clip_gain: float | None
    """Multiplies the clip. Default: 1."""
    clip_preemphasis: float | None
    """Over the clip, x[n] less this times x[n - 1]. Default: 0."""
    cmvn: Any
    """Normalise by the statistics.npz of an earlier job."""
    compact: bool | None
    """A lossy model of about a tenth of the sound's size. Default: false."""
    compact_snr: float | None
    """How far under the loudest partial its error stays (dB). Default: 23, or down to 17.5 to stay within a tenth."""
    compact_snr_db: float | None
    """How far under the loudest partial its error stays (dB). Default: 23, or down to 17.5 to stay within a tenth."""
    complex: bool | None
    """Two channels are one complex signal. Default: false."""
    complex_input: bool | None
    """Two channels are one complex signal. Default: false."""
    constant_q: Any
    constant_q_f_min_hz: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    copies: int | None
    """Give this many copies, on a first axis; 0 for no such axis. Default: 0."""
    cqt_f_min: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    cross: Any
    delay: int | None
    """The tap that lies at time 0. Default: 0."""
    delta_window: int | None
    """An odd length (frames). Default: 5."""
    deltas: int | None
    """Add this many orders of deltas. Default: 0."""
    depth: float | None
    """0 leaves the carrier as it is. Default: 1."""
    descriptors: Any
    deviation_offset: float | None
    """Added to its root. Default: 0."""
    dither: float | None
    """Add Gaussian noise of this standard deviation. Default: 0."""
    dither_seed: int | None
    """Seeds that noise. Default: 0."""
    drop_last_frame: bool | None
    """Leave out the last frame, as Whisper does. Default: false."""
    edges_hz: Any
    """Your own band edges (Hz)."""
    energy_column: bool | None
    """Put the frame's log energy before the bands. Default: false."""
    energy_floor: float | None
    """Smaller energies are raised to this, or to min_input. Default: 0."""
    envelope: Any
    envelope_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    f0_max: float | None
    """Highest f0; for multi-f0 the default is 2000 (Hz). Default: 1000."""
    f0_max_hz: float | None
    """Highest f0; for multi-f0 the default is 2000 (Hz). Default: 1000."""
    f0_method: Literal["salience", "histogram"] | str | int | None
    """How f0 is found. Default: salience."""
    f0_min: float | None
    """Lowest f0 (Hz). Default: 50."""
    f0_min_hz: float | None
    """Lowest f0 (Hz). Default: 50."""
    f_max: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    f_max_hz: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    f_min: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    f_min_hz: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    features: Any
    """What to compute."""
    fft_length: int | None
    """FFT size (samples). Default: 2048."""
    fft_size: int | None
    """FFT size (samples). Default: 2048."""
    filter: Any
    filter_length: int | None
    """Taps of each channel filter (samples). Default: n_fft / 2 - 1."""
    filter_scale: float | None
    """Multiplies the filters' lengths. Default: 1."""
    flatten: bool | None
    """Take the carrier's own envelope off first. Default: true."""
    fmax: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    fmin: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    formant_ceiling: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    formant_ceiling_hz: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    formant_count: int | None
    """Formants that lie under the ceiling. Default: 5."""
    formant_semitones: float | None
    """Formant shift; 0 preserves them (semitones). Default: that of the pitch."""
    formant_window: float | None
    """The window's effective length (s). Default: 0.025."""
    formant_window_s: float | None
    """The window's effective length (s). Default: 0.025."""
    formants: Any
    frame_pad_value: float | None
    """The value of padded frames. Default: 0."""
    frames: Any
    frames_multiple: int | None
    """Then pad to a multiple of this. Default: 1."""
    gain: float | None
    """Multiplies the samples. Default: 1."""
    griffin_lim: Any
    harmonic: bool | None
    """Track only the harmonics of f0. Default: false."""
    heterodyne: bool | None
    """Measure phase at the clip's sample 0. Default: false."""
    high_freq: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    hop: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    hop_length: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    hop_size: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    if_longer: Literal["warn", "cut", "split", "fail"] | str | int | None
    """What becomes of a longer clip. Default: warn."""
    input_offset: float | None
    """Added to each mel value first. Default: 0."""
    jump_hz: float | None
    """How far a track may move in a hop (Hz). Default: 25."""
    jump_ratio: float | None
    """And this times its frequency more. Default: 3.5 a second (7 by octaves), up to 0.06."""
    keep_residual: bool | None
    """Store the exact residual too. Default: false."""
    keep_tail: bool | None
    """Go on until the last tap has rung out. Default: false."""
    keyframes: Any
    kind: Literal["lpc", "cepstral"] | str | int | None
    """How envelopes are found. Default: lpc."""
    layout: str | None
    """octave, quasi-octave, third-octave, 1/N-octave, bark, erb or mel. Default: third-octave."""
    lifter: float | Literal["rectangular", "hann"] | str | int | None
    """Length of the sine lifter; 0 for none. Default: 0."""
    log: Any
    log_min: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    log_offset: float | None
    """Added to each mel value first. Default: 0."""
    log_scale: Literal["decibel", "natural", "log10", "whisper"] | str | int | None
    """How mel becomes logmel. Default: decibel."""
    loudness: float | None
    """Scale the clip to this loudness (LUFS). Default: its own."""
    loudness_lufs: float | None
    """Scale the clip to this loudness (LUFS). Default: its own."""
    low_freq: float | None
    """Foot of the first band (Hz). Default: 0."""
    lowpass_filter_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    lpc_method: Literal["autocorrelation", "covariance", "burg"] | str | int | None
    """How the poles are fitted. Default: autocorrelation."""
    lpc_order: int | None
    """Poles. Default: 2 + the rate in kHz, up to 64."""
    max_frames: int | None
    """Drop later frames; 0 for none. Default: 0."""
    max_frequency: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    max_gap: float | None
    """Longest gap in a track that is filled in (s). Default: 0.01."""
    max_gap_s: float | None
    """Longest gap in a track that is filled in (s). Default: 0.01."""
    max_number_of_formants: int | None
    """Formants that lie under the ceiling. Default: 5."""
    max_partials: int | None
    """The most in a frame; the strongest are kept. Default: 100."""
    max_samples: int | None
    """The longest clip that is analysed; 0 for any (samples). Default: 0."""
    max_voices: int | None
    """The most fundamentals at once. Default: 4."""
    maximum_formant: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    mel: Any
    mel_scale: Literal["slaney", "htk", "kaldi", "chroma", "gammatone"] | str | int | None
    """The mel scale. Default: slaney."""
    method: Literal["overlap-add", "summation", "least-squares"] | str | int | Literal["salience", "histogram"] | Literal["hybrid", "vocoder", "locked", "sola", "snt"] | None
    """How the response is applied. Default: overlap-add."""
    mfcc: Any
    mfcc_top_db: float | None
    """Floor of the log-mel values that enter the DCT (dB). Default: log-mel's."""
    min_frames: int | None
    """Pad to this many frames. Default: 0."""
    min_frequency: float | None
    """Foot of the first band (Hz). Default: 0."""
    min_input: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    min_length: float | None
    """Shorter tracks are dropped (s). Default: 0.008."""
    min_length_s: float | None
    """Shorter tracks are dropped (s). Default: 0.008."""
    min_samples: int | None
    """Pad a shorter clip to this length (samples). Default: 0."""
    mode: Literal["decimated", "full-rate", "critical"] | str | int | None
    """How the channels are sampled. Default: decimated."""
    model: Any
    """Give the arrays that a model takes: its name on the Hugging Face hub, or its folder."""
    model_arguments: Any
    """Settings and arguments of the model's extractor, as a JSON object."""
    model_config: Any
    momentum: float | None
    """0 for the plain algorithm. Default: 0.95."""
    n_bins: int | None
    """Constant-Q bins. Default: seven octaves."""
    n_chroma: int | None
    """Pitch classes, from C on. Default: 12."""
    n_fft: int | None
    """FFT size (samples). Default: 2048."""
    n_iter: int | None
    """Rounds of projection. Default: 32."""
    n_mels: int | None
    """Mel bands. Default: 128."""
    n_mfcc: int | None
    """Coefficients. Default: 20."""
    n_steps: float | None
    """Pitch shift (semitones). Default: 0."""
    name: str | None
    """The window's name. Default: hann."""
    nfft: int | None
    """FFT size (samples). Default: 2048."""
    noise_point_count: int | None
    """Points of a linear envelope. Default: up to 32."""
    noise_points: int | None
    """Points of a linear envelope. Default: up to 32."""
    noise_shape: Literal["bark", "linear"] | str | int | None
    """Of the noise's envelope. Default: bark."""
    normalize: Literal["none", "bands", "all"] | str | int | None
    """By the clip's own mean and deviation. Default: none."""
    normalize_mean: bool | None
    """Subtract that mean. Default: true."""
    normalize_variance: bool | None
    """Divide by that deviation. Default: true."""
    nperseg: int | None
    """Window length (samples). Default: n_fft."""
    num_ceps: int | None
    """Coefficients. Default: 20."""
    num_mel_bins: int | None
    """Mel bands. Default: 128."""
    num_mel_filters: int | None
    """Mel bands. Default: 128."""
    num_mels: int | None
    """Mel bands. Default: 128."""
    one_hot: bool | None
    """1 for each frame's largest value, and 0 for the others. Default: false."""
    options: Any
    oversampling: float | None
    """Samples of a channel for each bin of its band. Default: what its transitions need."""
    pad_both_ends: bool | None
    """Centre the clip in min_samples. Default: false."""
    pad_end: int | None
    """Likewise after it (samples). Default: 0."""
    pad_fill: Literal["value", "repeat", "repeat-whole"] | str | int | None
    """What pads it to min_samples. Default: value."""
    pad_first: bool | None
    """Pad before remove_dc, so that the padding counts as sound. Default: false."""
    pad_invalid: bool | None
    """Replace the frames that are not valid by padding. Default: false."""
    pad_start: int | None
    """Last, put zeros before it, or with less than 0 drop samples (samples). Default: 0."""
    padding: Literal["zeros", "reflect", "none", "full", "same", "kaldi"] | str | int | None
    """Beyond the ends; none also stops centring. Default: zeros."""
    parameter: float | None
    partial_max: float | None
    """Highest frequency (Hz). Default: half the rate."""
    partial_min: float | None
    """Lowest frequency (Hz). Default: 0."""
    partial_threshold: float | None
    """Least amplitude, relative to full scale (dB). Default: -100."""
    partial_windows: Literal["adaptive", "octaves", "pitch"] | str | int | None
    """How the window's length is chosen. Default: adaptive."""
    partials: Any
    partials_f_max_hz: float | None
    """Highest frequency (Hz). Default: half the rate."""
    partials_f_min_hz: float | None
    """Lowest frequency (Hz). Default: 0."""
    pcen_bias: float | None
    """Added before the compression. Default: 2."""
    pcen_eps: float | None
    """Added to the mean. Default: 1e-6."""
    pcen_gain: float | None
    """The power of the mean that divides a band. Default: 0.98."""
    pcen_power: float | None
    """Of the compression. Default: 0.5."""
    pcen_scale: float | None
    """Multiplies the mel bands first. Default: 1."""
    pcen_time_constant: float | None
    """Of the running mean (s). Default: 0.4."""
    pcen_time_constant_s: float | None
    """Of the running mean (s). Default: 0.4."""
    pitch: Any
    portnoff: bool | None
    """Times a sinc, so that it may be longer than the FFT. Default: false."""
    power: float | None
    """1 for magnitude, 2 for power. Default: 2."""
    power_offset: float | None
    """Added under the root of a magnitude. Default: 0."""
    preemphasis: float | None
    """Within each frame, x[n] less this times x[n - 1]. Default: 0."""
    preemphasis_coefficient: float | None
    """Within each frame, x[n] less this times x[n - 1]. Default: 0."""
    preset: Literal["librosa", "torchaudio", "whisper", "kaldi", "nemo", "lhotse", "icefall", "wenet", "hifigan", "bigvgan", "vocos"] | str | int | None
    """Match a peer, in place of the defaults; other options override it."""
    profile_source: bool | None
    ratio: float | None
    """Output length over input length. Default: 1."""
    rebuild: Any
    rebuild_analysis_audio: Any
    rebuild_analysis_bands_f_max_hz: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    rebuild_analysis_bands_f_min_hz: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    rebuild_analysis_bands_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    rebuild_analysis_bands_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    rebuild_analysis_clip_gain: float | None
    """Multiplies the clip. Default: 1."""
    rebuild_analysis_clip_preemphasis: float | None
    """Over the clip, x[n] less this times x[n - 1]. Default: 0."""
    rebuild_analysis_constant_q_f_min_hz: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    rebuild_analysis_envelope_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    rebuild_analysis_log_scale: Literal["decibel", "natural", "log10", "whisper"] | str | int | None
    """How mel becomes logmel. Default: decibel."""
    rebuild_analysis_mfcc_top_db: float | None
    """Floor of the log-mel values that enter the DCT (dB). Default: log-mel's."""
    rebuild_analysis_partials_f_max_hz: float | None
    """Highest frequency (Hz). Default: half the rate."""
    rebuild_analysis_partials_f_min_hz: float | None
    """Lowest frequency (Hz). Default: 0."""
    rebuild_analysis_pcm: Any
    rebuild_audio: Any
    rebuild_bands_f_max_hz: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    rebuild_bands_f_min_hz: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    rebuild_bands_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    rebuild_bands_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    rebuild_clip_gain: float | None
    """Multiplies the clip. Default: 1."""
    rebuild_clip_preemphasis: float | None
    """Over the clip, x[n] less this times x[n - 1]. Default: 0."""
    rebuild_constant_q_f_min_hz: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    rebuild_envelope_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    rebuild_log_scale: Literal["decibel", "natural", "log10", "whisper"] | str | int | None
    """How mel becomes logmel. Default: decibel."""
    rebuild_mfcc_top_db: float | None
    """Floor of the log-mel values that enter the DCT (dB). Default: log-mel's."""
    rebuild_partials_f_max_hz: float | None
    """Highest frequency (Hz). Default: half the rate."""
    rebuild_partials_f_min_hz: float | None
    """Lowest frequency (Hz). Default: 0."""
    rebuild_pcm: Any
    reject_masked: bool | None
    """Drop peaks that cannot be heard. Default: false."""
    remove_dc: bool | None
    """Subtract each channel's mean. Default: false."""
    remove_dc_offset: bool | None
    """Subtract each frame's mean. Default: false."""
    remove_mean: bool | None
    """Subtract each frame's mean. Default: false."""
    resampler: Literal["soxr", "torchaudio", "ffmpeg"] | str | int | None
    """Whose filter resamples. Default: soxr."""
    resolutions: int | None
    """Windows, each half as long as that of the octave under it. Default: 4."""
    roll_percent: float | None
    """The share of the magnitudes that lies under the roll-off. Default: 0.85."""
    rounds: int | None
    """Rounds of projection. Default: 32."""
    sample_pad_value: float | None
    """The value of padded samples. Default: 0."""
    sample_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sample_rate_hz: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    samples: Any
    samples_multiple: int | None
    """Then pad it to a multiple of this (samples). Default: 1."""
    sampling_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    scale: Literal["slaney", "htk", "kaldi", "chroma", "gammatone"] | str | int | None
    """The mel scale. Default: slaney."""
    seed: int | None
    """Of the noise that it starts from, or of a model's noise. Default: 0."""
    semitones: float | None
    """Pitch shift (semitones). Default: 0."""
    send_float16: bool | None
    shapes: Any
    """Your own bands, as rows of gains that sum to one."""
    sinc_rolloff: float | None
    """That filter's cut-off, as a share of half the lower rate. Default: 0.99."""
    sinc_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    spectrogram: Any
    speeds: Any
    """Compute the features at each of these speeds."""
    sr: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    stack: int | None
    """Put this many frames side by side in a row. Default: 1."""
    stack_centered: bool | None
    """Stack as low-frame-rate models do. Default: false."""
    stack_hop: int | None
    """From row to row (frames). Default: stack."""
    stft: Any
    stretch: Any
    symmetric: bool | None
    """The window's symmetric form. Default: false."""
    threshold_db: float | None
    """Least amplitude, relative to full scale (dB). Default: -100."""
    time_constant: float | None
    """Of the running mean (s). Default: 0.4."""
    time_map: Any
    """Input and output times, with straight lines between them (s)."""
    top_db: float | None
    """Floor under the clip's maximum; 0 for none (dB). Default: 0."""
    transient_length: float | None
    """Waveform that is kept after a transient (s). Default: 0.05."""
    transient_length_s: float | None
    """Waveform that is kept after a transient (s). Default: 0.05."""
    transient_split: float | None
    """Transients are shorter above this frequency (Hz). Default: none."""
    transient_split_hz: float | None
    """Transients are shorter above this frequency (Hz). Default: none."""
    transient_threshold: float | None
    """The transientness that makes a transient. Default: 0.5."""
    transition: float | None
    """From a pass-band to its stop-band (Hz). Default: by the filter length."""
    transition_hz: float | None
    """From a pass-band to its stop-band (Hz). Default: by the filter length."""
    transpose: bool | None
    """Put time last. Default: false."""
    tuning_cents: float | None
    """How far the sound's A lies above 440 Hz (cents). Default: 0."""
    two_sided: bool | None
    """All n_fft bins; for a complex signal too. Default: false."""
    unbiased: bool | None
    """The variance divides by the count less 1. Default: false."""
    unit_area: bool | None
    """Each band has unit area in Hz, not unit height. Default: true."""
    unit_variance: bool | None
    """Divide each channel by sqrt(its variance + 1e-7). Default: false."""
    use_energy: bool | None
    """Log energy as term 0. Default: false."""
    valid_reach: int | None
    """Frame i is valid if the clip has i * hop + this many samples (samples). Default: the frames of the unpadded clip."""
    variance_offset: float | None
    """Added to the variance. Default: 0."""
    voicing_threshold: float | None
    """How sure a frame must be to count as voiced. Default: 0.33; 0.6 for the histogram."""
    win_length: int | None
    """Window length (samples). Default: n_fft."""
    window: Any
    """NAME, NAME:PARAMETER or an array. Default: hann."""
    window_length: int | None
    """Window length (samples). Default: n_fft."""
    windows: Literal["adaptive", "octaves", "pitch"] | str | int | None
    """How the window's length is chosen. Default: adaptive."""
    zero_phase: bool | None
    """Measure phase at the window's centre. Default: false."""
    zero_stop_bands: bool | None
    """Drop stop-bands instead of aliasing them. Default: false."""
    curve: Any
    gains_db: Any
    taps: Any


class SynthesizeOptions(TypedDict, total=False):
    alignment: Literal["center", "center-early", "start"] | str | int | None
    """Where a short window sits in its frame. Default: by the window."""
    all_channels: bool | None
    """Keep every channel, on an axis after time."""
    amin: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    analysis: Any
    analysis_audio_sample_rate_hz: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    analysis_bands_f_max_hz: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    analysis_bands_f_min_hz: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    analysis_bands_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    analysis_bands_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    analysis_clip_gain: float | None
    """Multiplies the clip. Default: 1."""
    analysis_clip_preemphasis: float | None
    """Over the clip, x[n] less this times x[n - 1]. Default: 0."""
    analysis_constant_q_f_min_hz: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    analysis_envelope_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    analysis_log_scale: Literal["decibel", "natural", "log10", "whisper"] | str | int | None
    """How mel becomes logmel. Default: decibel."""
    analysis_mfcc_top_db: float | None
    """Floor of the log-mel values that enter the DCT (dB). Default: log-mel's."""
    analysis_partials_f_max_hz: float | None
    """Highest frequency (Hz). Default: half the rate."""
    analysis_partials_f_min_hz: float | None
    """Lowest frequency (Hz). Default: 0."""
    analysis_sample_rate_hz: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    area_normalized: bool | None
    """Each band has unit area in Hz, not unit height. Default: true."""
    attenuation: float | None
    """Of the window's side lobes (dB). Default: 80."""
    attenuation_db: float | None
    """Of the window's side lobes (dB). Default: 80."""
    audio_sample_rate_hz: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    band_count: int | None
    """Bands of bark, erb or mel. Default: by the layout."""
    band_edges: Any
    """Your own band edges (Hz)."""
    band_f_max: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    band_f_min: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    band_matrix: Any
    """Your own bands, as (bands, bins)."""
    band_mode: Literal["decimated", "full-rate", "critical"] | str | int | None
    """How the channels are sampled. Default: decimated."""
    band_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    band_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    bands: Any
    bands_f_max_hz: float | None
    """Where the layout ends (Hz). Default: the top of the spectrum."""
    bands_f_min_hz: float | None
    """Where the layout starts (Hz). Default: 25; 0 for bark, erb and mel."""
    bands_n_fft: int | None
    """FFT size, a power of two (samples). Default: what the narrowest band needs."""
    bands_window: Literal["chebyshev", "kaiser", "blackman-harris", "optimal"] | str | int | None
    """For the channel filters. Default: chebyshev."""
    bank: Any
    bark_warp: bool | None
    """Fit on the Bark scale. Default: false."""
    bins_per_octave: int | None
    """Bins in an octave. Default: 12; three times n_chroma for chroma."""
    cepstral_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    cepstral_order: int | None
    """Last quefrency that is kept (samples). Default: 2 ms, up to 192."""
    channel: int | None
    """Take one channel, counted from 0."""
    channel_count: int | None
    chirp: bool | None
    """Give peaks a chirp rate. Default: false."""
    clip: Any
    clip_gain: float | None
    """Multiplies the clip. Default: 1."""
    clip_preemphasis: float | None
    """Over the clip, x[n] less this times x[n - 1]. Default: 0."""
    cmvn: Any
    """Normalise by the statistics.npz of an earlier job."""
    compact: bool | None
    """A lossy model of about a tenth of the sound's size. Default: false."""
    compact_snr: float | None
    """How far under the loudest partial its error stays (dB). Default: 23, or down to 17.5 to stay within a tenth."""
    compact_snr_db: float | None
    """How far under the loudest partial its error stays (dB). Default: 23, or down to 17.5 to stay within a tenth."""
    complex: bool | None
    """Two channels are one complex signal. Default: false."""
    complex_input: bool | None
    constant_q: Any
    constant_q_f_min_hz: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    copies: int | None
    """Give this many copies, on a first axis; 0 for no such axis. Default: 0."""
    cqt_f_min: float | None
    """The lowest bin, by default C1 (Hz). Default: 32.70319566257483."""
    delta_window: int | None
    """An odd length (frames). Default: 5."""
    deltas: int | None
    """Add this many orders of deltas. Default: 0."""
    descriptors: Any
    deviation_offset: float | None
    """Added to its root. Default: 0."""
    dither: float | None
    """Add Gaussian noise of this standard deviation. Default: 0."""
    dither_seed: int | None
    """Seeds that noise. Default: 0."""
    drop_last_frame: bool | None
    """Leave out the last frame, as Whisper does. Default: false."""
    edges_hz: Any
    """Your own band edges (Hz)."""
    energy_column: bool | None
    """Put the frame's log energy before the bands. Default: false."""
    energy_floor: float | None
    """Smaller energies are raised to this, or to min_input. Default: 0."""
    envelope: Any
    envelope_lifter: Literal["rectangular", "hann"] | str | int | None
    """Over the kept quefrencies. Default: rectangular."""
    f0_max: float | None
    """Highest f0; for multi-f0 the default is 2000 (Hz). Default: 1000."""
    f0_max_hz: float | None
    """Highest f0; for multi-f0 the default is 2000 (Hz). Default: 1000."""
    f0_method: Literal["salience", "histogram"] | str | int | None
    """How f0 is found. Default: salience."""
    f0_min: float | None
    """Lowest f0 (Hz). Default: 50."""
    f0_min_hz: float | None
    """Lowest f0 (Hz). Default: 50."""
    f_max: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    f_max_hz: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    f_min: float | None
    """Foot of the first band (Hz). Default: 0."""
    f_min_hz: float | None
    """Foot of the first band (Hz). Default: 0."""
    feature: str | None
    features: Any
    """What to compute."""
    fft_length: int | None
    """FFT size (samples). Default: 2048."""
    fft_size: int | None
    """FFT size (samples). Default: 2048."""
    filter_length: int | None
    """Taps of each channel filter (samples). Default: n_fft / 2 - 1."""
    filter_scale: float | None
    """Multiplies the filters' lengths. Default: 1."""
    first_sample: int | None
    fmax: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    fmin: float | None
    """Foot of the first band (Hz). Default: 0."""
    formant_ceiling: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    formant_ceiling_hz: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    formant_count: int | None
    """Formants that lie under the ceiling. Default: 5."""
    formant_semitones: float | None
    """Formant shift; 0 preserves them (semitones). Default: that of the pitch."""
    formant_window: float | None
    """The window's effective length (s). Default: 0.025."""
    formant_window_s: float | None
    """The window's effective length (s). Default: 0.025."""
    formants: Any
    frame_pad_value: float | None
    """The value of padded frames. Default: 0."""
    frames_multiple: int | None
    """Then pad to a multiple of this. Default: 1."""
    gain: float | None
    """Multiplies the samples. Default: 1."""
    griffin_lim: Any
    harmonic: bool | None
    """Track only the harmonics of f0. Default: false."""
    has_chirp_rate: bool | None
    has_phase: bool | None
    has_residual: bool | None
    heterodyne: bool | None
    """Measure phase at the clip's sample 0. Default: false."""
    high_freq: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    hop: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    hop_length: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    hop_size: int | None
    """From frame to frame (samples). Default: a quarter of the window or the FFT."""
    if_longer: Literal["warn", "cut", "split", "fail"] | str | int | None
    """What becomes of a longer clip. Default: warn."""
    ignore_phases: bool | None
    """Integrate the frequencies; for after changing them. Default: false."""
    input_offset: float | None
    """Added to each mel value first. Default: 0."""
    inverse_fft: bool | None
    """Sum the partials by inverse FFT. Default: false."""
    jump_hz: float | None
    """How far a track may move in a hop (Hz). Default: 25."""
    jump_ratio: float | None
    """And this times its frequency more. Default: 3.5 a second (7 by octaves), up to 0.06."""
    keep_residual: bool | None
    """Store the exact residual too. Default: false."""
    keyframes: Any
    """A gain for each band; with times, they cross-fade (dB)."""
    kind: Literal["lpc", "cepstral"] | str | int | None
    """How envelopes are found. Default: lpc."""
    layout: str | None
    """octave, quasi-octave, third-octave, 1/N-octave, bark, erb or mel. Default: third-octave."""
    length: int | None
    """The sound's length (samples). Default: by the frames."""
    lifter: Literal["rectangular", "hann"] | str | int | float | None
    """Over the kept quefrencies. Default: rectangular."""
    log: Any
    log_min: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    log_offset: float | None
    """Added to each mel value first. Default: 0."""
    log_scale: Literal["decibel", "natural", "log10", "whisper"] | str | int | None
    """How mel becomes logmel. Default: decibel."""
    loudness: float | None
    """Scale the clip to this loudness (LUFS). Default: its own."""
    loudness_lufs: float | None
    """Scale the clip to this loudness (LUFS). Default: its own."""
    low_freq: float | None
    """Foot of the first band (Hz). Default: 0."""
    lowpass_filter_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    lpc_method: Literal["autocorrelation", "covariance", "burg"] | str | int | None
    """How the poles are fitted. Default: autocorrelation."""
    lpc_order: int | None
    """Poles. Default: 2 + the rate in kHz, up to 64."""
    magnitudes: Any
    max_frames: int | None
    """Drop later frames; 0 for none. Default: 0."""
    max_frequency: float | None
    """Foot of the last band; 0 or less counts down from half the rate (Hz). Default: 0."""
    max_gap: float | None
    """Longest gap in a track that is filled in (s). Default: 0.01."""
    max_gap_s: float | None
    """Longest gap in a track that is filled in (s). Default: 0.01."""
    max_number_of_formants: int | None
    """Formants that lie under the ceiling. Default: 5."""
    max_partials: int | None
    """The most in a frame; the strongest are kept. Default: 100."""
    max_samples: int | None
    """The longest clip that is analysed; 0 for any (samples). Default: 0."""
    max_voices: int | None
    """The most fundamentals at once. Default: 4."""
    maximum_formant: float | None
    """About 5000 for men, 5500 for women and 8000 for children (Hz). Default: 5500."""
    mel: Any
    mel_scale: Literal["slaney", "htk", "kaldi", "chroma", "gammatone"] | str | int | None
    """The mel scale. Default: slaney."""
    method: Literal["hybrid", "vocoder", "locked", "sola", "snt"] | str | int | Literal["least-squares", "overlap-add", "summation"] | Literal["salience", "histogram"] | None
    """How time is stretched. Default: hybrid."""
    mfcc: Any
    mfcc_top_db: float | None
    """Floor of the log-mel values that enter the DCT (dB). Default: log-mel's."""
    min_frames: int | None
    """Pad to this many frames. Default: 0."""
    min_frequency: float | None
    """Foot of the first band (Hz). Default: 0."""
    min_input: float | None
    """Smaller mel values are raised to this first. Default: 1e-10."""
    min_length: float | None
    """Shorter tracks are dropped (s). Default: 0.008."""
    min_length_s: float | None
    """Shorter tracks are dropped (s). Default: 0.008."""
    min_samples: int | None
    """Pad a shorter clip to this length (samples). Default: 0."""
    mode: Literal["decimated", "full-rate", "critical"] | str | int | None
    model_arguments: Any
    """Settings and arguments of the model's extractor, as a JSON object."""
    model_config: Any
    momentum: float | None
    """0 for the plain algorithm. Default: 0.95."""
    n_bins: int | None
    """Constant-Q bins. Default: seven octaves."""
    n_chroma: int | None
    """Pitch classes, from C on. Default: 12."""
    n_fft: int | None
    """FFT size (samples). Default: 2048."""
    n_iter: int | None
    """Rounds of projection. Default: 32."""
    n_mels: int | None
    """Mel bands. Default: 128."""
    n_mfcc: int | None
    """Coefficients. Default: 20."""
    n_steps: float | None
    """Pitch shift (semitones). Default: 0."""
    name: str | None
    """The window's name. Default: hann."""
    nfft: int | None
    """FFT size (samples). Default: 2048."""
    noise_hz: Any
    noise_point_count: int | None
    """Points of a linear envelope. Default: up to 32."""
    noise_points: int | None
    """Points of a linear envelope. Default: up to 32."""
    noise_shape: Literal["bark", "linear"] | str | int | None
    """Of the noise's envelope. Default: bark."""
    normalize: Literal["none", "bands", "all"] | str | int | None
    """By the clip's own mean and deviation. Default: none."""
    normalize_mean: bool | None
    """Subtract that mean. Default: true."""
    normalize_variance: bool | None
    """Divide by that deviation. Default: true."""
    nperseg: int | None
    """Window length (samples). Default: n_fft."""
    num_ceps: int | None
    """Coefficients. Default: 20."""
    num_mel_bins: int | None
    """Mel bands. Default: 128."""
    num_mel_filters: int | None
    """Mel bands. Default: 128."""
    num_mels: int | None
    """Mel bands. Default: 128."""
    one_hot: bool | None
    """1 for each frame's largest value, and 0 for the others. Default: false."""
    options: Any
    oversampling: float | None
    """Samples of a channel for each bin of its band. Default: what its transitions need."""
    pad_both_ends: bool | None
    """Centre the clip in min_samples. Default: false."""
    pad_end: int | None
    """Likewise after it (samples). Default: 0."""
    pad_fill: Literal["value", "repeat", "repeat-whole"] | str | int | None
    """What pads it to min_samples. Default: value."""
    pad_first: bool | None
    """Pad before remove_dc, so that the padding counts as sound. Default: false."""
    pad_invalid: bool | None
    """Replace the frames that are not valid by padding. Default: false."""
    pad_start: int | None
    """Last, put zeros before it, or with less than 0 drop samples (samples). Default: 0."""
    padding: Literal["zeros", "reflect", "none", "full", "same", "kaldi"] | str | int | None
    """Beyond the ends; none also stops centring. Default: zeros."""
    parameter: float | None
    partial_count: int | None
    partial_max: float | None
    """Highest frequency (Hz). Default: half the rate."""
    partial_min: float | None
    """Lowest frequency (Hz). Default: 0."""
    partial_threshold: float | None
    """Least amplitude, relative to full scale (dB). Default: -100."""
    partial_windows: Literal["adaptive", "octaves", "pitch"] | str | int | None
    """How the window's length is chosen. Default: adaptive."""
    partials: Any
    partials_f_max_hz: float | None
    """Highest frequency (Hz). Default: half the rate."""
    partials_f_min_hz: float | None
    """Lowest frequency (Hz). Default: 0."""
    parts: Any
    """Any of sines, noise, transients and residual. Default: all but the residual."""
    pcen_bias: float | None
    """Added before the compression. Default: 2."""
    pcen_eps: float | None
    """Added to the mean. Default: 1e-6."""
    pcen_gain: float | None
    """The power of the mean that divides a band. Default: 0.98."""
    pcen_power: float | None
    """Of the compression. Default: 0.5."""
    pcen_scale: float | None
    """Multiplies the mel bands first. Default: 1."""
    pcen_time_constant: float | None
    """Of the running mean (s). Default: 0.4."""
    pcen_time_constant_s: float | None
    """Of the running mean (s). Default: 0.4."""
    pitch: Any
    portnoff: bool | None
    """Times a sinc, so that it may be longer than the FFT. Default: false."""
    power: float | None
    """1 for magnitude, 2 for power. Default: 2."""
    power_offset: float | None
    """Added under the root of a magnitude. Default: 0."""
    preemphasis: float | None
    """Within each frame, x[n] less this times x[n - 1]. Default: 0."""
    preemphasis_coefficient: float | None
    """Within each frame, x[n] less this times x[n - 1]. Default: 0."""
    preset: Literal["librosa", "torchaudio", "whisper", "kaldi", "nemo", "lhotse", "icefall", "wenet", "hifigan", "bigvgan", "vocos"] | str | int | None
    """Match a peer, in place of the defaults; other options override it."""
    profile_source: bool | None
    ratio: float | None
    """Output length over input length. Default: 1."""
    reject_masked: bool | None
    """Drop peaks that cannot be heard. Default: false."""
    remove_dc: bool | None
    """Subtract each channel's mean. Default: false."""
    remove_dc_offset: bool | None
    """Subtract each frame's mean. Default: false."""
    remove_mean: bool | None
    """Subtract each frame's mean. Default: false."""
    render: Any
    resampler: Literal["soxr", "torchaudio", "ffmpeg"] | str | int | None
    """Whose filter resamples. Default: soxr."""
    resolutions: int | None
    """Windows, each half as long as that of the octave under it. Default: 4."""
    roll_percent: float | None
    """The share of the magnitudes that lies under the roll-off. Default: 0.85."""
    rounds: int | None
    """Rounds of projection. Default: 32."""
    sample_count: int | None
    sample_pad_value: float | None
    """The value of padded samples. Default: 0."""
    sample_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    sample_rate_hz: int | None
    samples: Any
    samples_multiple: int | None
    """Then pad it to a multiple of this (samples). Default: 1."""
    sampling_rate: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    scale: Literal["slaney", "htk", "kaldi", "chroma", "gammatone"] | str | int | None
    """The mel scale. Default: slaney."""
    seed: int | None
    """Of the noise that it starts from, or of a model's noise. Default: 0."""
    semitones: float | None
    """Pitch shift (semitones). Default: 0."""
    send_float16: bool | None
    shapes: Any
    """Your own bands, as rows of gains that sum to one."""
    sinc_rolloff: float | None
    """That filter's cut-off, as a share of half the lower rate. Default: 0.99."""
    sinc_width: int | None
    """Zero crossings on each side of torchaudio's filter. Default: 6."""
    sines: Any
    spectrogram: Any
    speeds: Any
    """Compute the features at each of these speeds."""
    sr: int | None
    """Resample to this rate (Hz). Default: the audio's own."""
    stack: int | None
    """Put this many frames side by side in a row. Default: 1."""
    stack_centered: bool | None
    """Stack as low-frame-rate models do. Default: false."""
    stack_hop: int | None
    """From row to row (frames). Default: stack."""
    stft: Any
    stretch: Any
    symmetric: bool | None
    """The window's symmetric form. Default: false."""
    threshold_db: float | None
    """Least amplitude, relative to full scale (dB). Default: -100."""
    time_constant: float | None
    """Of the running mean (s). Default: 0.4."""
    time_map: Any
    """Input and output times, with straight lines between them (s)."""
    top_db: float | None
    """Floor under the clip's maximum; 0 for none (dB). Default: 0."""
    transient_length: float | None
    """Waveform that is kept after a transient (s). Default: 0.05."""
    transient_length_s: float | None
    """Waveform that is kept after a transient (s). Default: 0.05."""
    transient_split: float | None
    """Transients are shorter above this frequency (Hz). Default: none."""
    transient_split_hz: float | None
    """Transients are shorter above this frequency (Hz). Default: none."""
    transient_threshold: float | None
    """The transientness that makes a transient. Default: 0.5."""
    transition: float | None
    """From a pass-band to its stop-band (Hz). Default: by the filter length."""
    transition_bins: int | None
    transition_hz: float | None
    """From a pass-band to its stop-band (Hz). Default: by the filter length."""
    transpose: bool | None
    """Put time last. Default: false."""
    tuning_cents: float | None
    """How far the sound's A lies above 440 Hz (cents). Default: 0."""
    two_sided: bool | None
    """All n_fft bins; for a complex signal too. Default: false."""
    unbiased: bool | None
    """The variance divides by the count less 1. Default: false."""
    unit_area: bool | None
    """Each band has unit area in Hz, not unit height. Default: true."""
    unit_variance: bool | None
    """Divide each channel by sqrt(its variance + 1e-7). Default: false."""
    use_energy: bool | None
    """Log energy as term 0. Default: false."""
    valid_reach: int | None
    """Frame i is valid if the clip has i * hop + this many samples (samples). Default: the frames of the unpadded clip."""
    variance_offset: float | None
    """Added to the variance. Default: 0."""
    voicing_threshold: float | None
    """How sure a frame must be to count as voiced. Default: 0.33; 0.6 for the histogram."""
    win_length: int | None
    """One window in place of the method's own (samples). Default: by the method."""
    window: Any
    """NAME, NAME:PARAMETER or an array. Default: hann."""
    window_length: int | None
    """Window length (samples). Default: n_fft."""
    windows: Literal["adaptive", "octaves", "pitch"] | str | int | None
    """How the window's length is chosen. Default: adaptive."""
    zero_phase: bool | None
    """Measure phase at the window's centre. Default: false."""
    zero_stop_bands: bool | None
    """Drop stop-bands instead of aliasing them. Default: false."""


class ExtractOptions(FeatureOptions, total=False):
    audio_root: str | PathLike[str] | None
    """Where relative paths start. Default: the manifest's folder, or the current one."""
    dry_run: bool | None
    """Show how the first inputs are understood and what would be done, and change nothing. Default: false."""
    float16: bool | None
    """Store all but models in half precision. Default: false."""
    format: Literal["npy", "webdataset", "kaldi", "parquet"] | str | int | None
    """Files, tar shards, ark and scp, or Parquet. Default: npy."""
    keep_keys: bool | None
    """Name an archive's results by their WebDataset keys. Default: false."""
    lhotse: bool | None
    """Write lhotse cuts that point at the features. Default: false."""
    manifest_encoding: str | PathLike[str] | None
    """As iconv names it. Default: UTF-8, -16 or -32."""
    manifests: Any
    name_field: str | PathLike[str] | None
    """The field that names the results. Default: the path."""
    pack_input_count: int | None
    """End a shard at this many inputs. Default: 10000."""
    pack_inputs: int | None
    """End a shard at this many inputs. Default: 10000."""
    pack_size: int | None
    """End a shard at this size (MiB). Default: 1024."""
    pack_size_mib: int | None
    """End a shard at this size (MiB). Default: 1024."""
    path_field: str | PathLike[str] | None
    """The field that holds the path. Default: audio_filepath, path, file, ...."""
    prune: bool | None
    """Delete the results of rows and files that the inputs no longer have. Default: false."""
    recordings: str | PathLike[str] | None
    """The manifest that lhotse supervisions refer to. Default: the one beside them."""
    restart: bool | None
    """Delete the folder's earlier results first. Default: false."""
    shard: str | None
    """Do only part I of N, counted from 0, as in 0/16."""
    statistics: bool | None
    """Write each column's mean and variance. Default: false."""
    time_unit: Literal["seconds", "milliseconds", "samples", "none"] | str | int | None
    """Of start and stop; none if the files are cut already. Default: by the duration and the files."""

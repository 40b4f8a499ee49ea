"""Times one peer's sinusoidal analysis and synthesis, in the environment that those peers need.

Usage: sine_peers.py PEER IN.wav OUT.wav, which prints the seconds that the work in memory took.
"""

import sys
import time
from collections.abc import Callable

import essentia
import loristrck
import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import get_window
from smstools.models import sineModel

HOP, PARTIALS = 128, 100
# Of the lengths that suit most sounds, the longest that fits the smallest FFT.
WINDOW, N_FFT, THRESHOLD_DB = 2001, 2048, -90

Array = NDArray[np.float64]


def with_sms_tools(sound: Array, rate_hz: int) -> Array:
    window = get_window("blackman", WINDOW, fftbins=False)
    tracks = sineModel.sineModelAnal(
        sound, rate_hz, window, N_FFT, HOP, THRESHOLD_DB, maxnSines=PARTIALS, minSineDur=0.01
    )
    return np.asarray(sineModel.sineModelSynth(*tracks, 4 * HOP, HOP, rate_hz))


def with_essentia(sound: Array, rate_hz: int) -> Array:
    """Its streaming mode keeps Python out of the loop over frames."""
    essentia.log.infoActive = essentia.log.warningActive = False
    from essentia import streaming as es

    source, pool = es.VectorInput(sound.astype(np.float32)), essentia.Pool()
    frames = es.FrameCutter(frameSize=N_FFT, hopSize=HOP, silentFrames="keep")
    window, fft = es.Windowing(type="blackmanharris92"), es.FFT(size=N_FFT)
    analysis = es.SineModelAnal(
        sampleRate=rate_hz, maxnSines=PARTIALS, magnitudeThreshold=THRESHOLD_DB
    )
    synthesis = es.SineModelSynth(sampleRate=rate_hz, fftSize=4 * HOP, hopSize=HOP)
    inverse, adder = es.IFFT(size=4 * HOP), es.OverlapAdd(frameSize=4 * HOP, hopSize=HOP)
    source.data >> frames.signal
    frames.frame >> window.frame
    window.frame >> fft.frame
    fft.fft >> analysis.fft
    for field in ("frequencies", "magnitudes", "phases"):
        getattr(analysis, field) >> getattr(synthesis, field)
    synthesis.fft >> inverse.fft
    inverse.frame >> adder.frame
    adder.signal >> (pool, "sound")
    essentia.run(source)
    return np.asarray(pool["sound"], np.float64).ravel()


def with_loristrck(sound: Array, rate_hz: int) -> Array:
    """It has no limit on partials. This resolution leaves about as many."""
    partials = loristrck.analyze(
        sound, rate_hz, resolution=80, hoptime=HOP / rate_hz, ampfloor=THRESHOLD_DB
    )
    for partial in partials:
        partial[:, 4] = 0  # its bandwidth, which would add noise
    return np.asarray(loristrck.synthesize(partials, rate_hz, start=0))


PEERS: dict[str, Callable[[Array, int], Array]] = {
    "sms-tools": with_sms_tools,
    "Essentia": with_essentia,
    "loristrck": with_loristrck,
}


def main(peer: str, source: str, target: str) -> None:
    sound, rate_hz = soundfile.read(source)
    PEERS[peer](sound[: rate_hz // 4], rate_hz)
    start = time.perf_counter()
    rebuilt = PEERS[peer](sound, rate_hz)
    print(time.perf_counter() - start)
    soundfile.write(target, rebuilt, rate_hz, "FLOAT")


if __name__ == "__main__":
    main(*sys.argv[1:])

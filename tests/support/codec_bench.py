"""Small signals and round trips for the tests of codecs."""

import numpy as np

from biohil.codec.catalog import built_in
from biohil.codec.recording import Recording
from biohil.core.signals import Channel, Format
from biohil.core.tape import Tape
from biohil.signals import open_signal

PAPER_CODECS = (
    "dct", "fft", "dst", "dct2", "dwt", "packets", "filterbank", "spiht2d", "hybrid-float",
)  # fmt: skip
ELEVEN_BITS = Format(bits=11, zero=1024, rate_hz=360)


def pulses(samples, channels=1, seed=1):
    """Eleven-bit codes that look enough like an ECG: spikes, slow waves and a little noise."""
    random = np.random.default_rng(seed)
    n = np.arange(samples)[:, None] + 40 * np.arange(channels)
    phase = (n + 12 * np.sin(n / 700)) % 290
    shape = 300 * np.exp(-(((phase - 90) / 4) ** 2)) + 50 * np.exp(-(((phase - 190) / 18) ** 2))
    return np.rint(960 + shape + 20 * np.sin(n / 230) + random.normal(0, 1.5, n.shape)).astype("i4")


def limb_leads(samples):
    """Six leads of one heart: I and II, and the four that follow from them. Eleven bits."""
    random, beats = np.random.default_rng(2), pulses(samples + 3)[:, 0] - 960
    muscle = np.cumsum(random.normal(0, 4, (2, samples + 8)), axis=1)
    one, two = [0.5 * beats[:-3], beats[3:]] + muscle[:, 8:] - muscle[:, :-8]
    leads = [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    return np.rint(1024 + np.column_stack(leads)).astype(np.int32)


def with_faint_beats(samples):
    """Every third beat is wide, with slopes of about a quarter of the others' energy."""
    n = np.arange(samples)[:, None]
    beat, phase = np.divmod(n, 290)
    shape = 300 * np.exp(-(((phase - 90) / np.where(beat % 3, 4, 16)) ** 2))
    noise = np.cumsum(np.random.default_rng(1).normal(0, 3, (samples + 6, 1)), axis=0)
    return np.rint(960 + shape + noise[6:] - noise[:-6]).astype(np.int32)


def extremes(fmt, samples, seed=1):
    """Full-scale noise, random rails, square waves, a train of pulses, lone spikes and a rail."""
    random, shape = np.random.default_rng(seed), (samples, fmt.channels)
    n = np.arange(samples)[:, None] + np.arange(fmt.channels)
    yield random.integers(fmt.lowest, fmt.highest + 1, shape, np.int32)
    coins = random.random(shape)
    for high in (coins < 0.5, n % 2, n // 150 % 2, n % 211 < 9, coins < 0.02, n < 0):
        yield np.where(high, fmt.highest, fmt.lowest).astype(np.int32)


def stored_codes(header, samples=None, channels=(0,)):
    source = open_signal(header, channels=channels and list(channels))
    return np.concatenate([chunk.stored for chunk in source.chunks()])[:samples].astype(np.int32)


def recording_of(codes, folder, fmt=ELEVEN_BITS):
    tape = Tape(folder / "codes.npy", np.int32, codes.shape[1])
    tape.append(codes)
    channels = [Channel(f"c{n}", "mV", 200, 0, fmt.bits, fmt.zero) for n in range(codes.shape[1])]
    return Recording(tuple(channels), fmt.rate_hz, tape)


def encoded(name, params, codes, fmt=ELEVEN_BITS, chunk=1 << 30):
    encoder = built_in(name).encoder(fmt, params)
    parts = [encoder.push(codes[at : at + chunk]) for at in range(0, len(codes), chunk)]
    return b"".join(parts) + encoder.finish()


def decoded(name, params, data, fmt=ELEVEN_BITS):
    decoder = built_in(name).decoder(fmt, params)
    return np.concatenate([decoder.push(data), decoder.finish()])


def prdn(codes, copy):
    return 100 * np.linalg.norm(codes - copy) / np.linalg.norm(codes - codes.mean())

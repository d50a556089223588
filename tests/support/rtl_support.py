"""Inputs and short cuts for the tests of RTL."""

import numpy as np

from biohil.codec.catalog import built_in
from biohil.core.signals import Format


def unsigned_format(bits, channels=1):
    return Format(bits, 1 << (bits - 1), 360, channels)


def wander(fmt, samples):
    """A random walk that is soft in some stretches and loud in others."""
    steps = np.random.default_rng(samples).normal(size=(samples, fmt.channels))
    loudness = 2.0 ** (fmt.bits - 7 + 3 * np.sin(np.arange(samples) / 40))[:, None]
    codes = fmt.zero + np.cumsum(steps * loudness, axis=0) / 4
    return np.clip(codes, fmt.lowest, fmt.highest).astype(np.int32)


def reference_bytes(codec, fmt, params, codes):
    encoder = built_in(codec).encoder(fmt, params)
    return encoder.push(codes) + encoder.finish()


def run_target(target, codec, fmt, params, codes):
    output = bytearray()
    report = target.run(built_in(codec), fmt, params, [codes], output.extend)
    return bytes(output), report

"""Transforms whose windows overlap: a basis of M rows, each a whole number of hops of M long."""

import numpy as np

from biohil.core.signals import Floats


def analyse(samples: Floats, basis: Floats) -> Floats:
    """Windows x M coefficients, from a whole number of hops."""
    hop = len(basis)
    hops, laps = samples.reshape(-1, hop), np.hsplit(basis, basis.shape[1] // hop)
    coefficients = np.zeros((len(hops) - len(laps) + 1, hop))
    for lag, lap in enumerate(laps):
        coefficients += hops[lag : lag + len(coefficients)] @ lap.T
    return coefficients


def synthesise(coefficients: Floats, basis: Floats) -> Floats:
    """The transpose of `analyse`: its inverse wherever all the windows overlap."""
    hop = len(basis)
    laps = np.hsplit(basis, basis.shape[1] // hop)
    hops = np.zeros((len(coefficients) + len(laps) - 1, hop))
    for lag, lap in enumerate(laps):
        hops[lag : lag + len(coefficients)] += coefficients @ lap
    return hops.ravel()

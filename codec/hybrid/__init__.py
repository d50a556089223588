"""`hybrid`: an MDCT, a wavelet across its lowest bin, thresholds and Rice codes, in integers."""

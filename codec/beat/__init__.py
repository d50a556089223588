"""`beat`: earlier heartbeats predict the next, and a wavelet codes the rest, all in integers."""

import numpy as np
import pytest

from biohil.digital.link.wire import Transmission, Wire


def test_bytes_queue_behind_each_other():
    line = Transmission(Wire(baud=1000), seed=1)  # 100 bytes a second
    for at_s in (0, 1, 10):
        assert line.send(bytes(150), at_s) == bytes(150)
    assert (line.peak_bytes, line.free_at_s) == (200, pytest.approx(11.5))


def test_an_outage_takes_every_byte_that_it_touches():
    line = Transmission(Wire(baud=1000, outages=((0.105, 0.195),)), seed=1)
    assert line.send(bytes(range(30)), 0) == bytes([*range(10), *range(20, 30)])


def test_rates_are_met_and_chunks_do_not_matter():
    wire = Wire(bit_error_rate=1e-2, lost_byte_rate=0.1)
    whole = Transmission(wire, seed=1).send(bytes(100_000), 0)
    line = Transmission(wire, seed=1)
    assert whole == b"".join(line.send(bytes(1000), 0) for _ in range(100))
    assert len(whole) == pytest.approx(90_000, rel=0.01)
    assert np.unpackbits(np.frombuffer(whole, np.uint8)).mean() == pytest.approx(1e-2, rel=0.05)

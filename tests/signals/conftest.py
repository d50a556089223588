import warnings

import pytest

from biohil.core.errors import InputWarning


@pytest.fixture(autouse=True)
def _quiet():
    """A test that cares about a warning asks for it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield


@pytest.fixture
def tiny_chunks(monkeypatch):
    """So that short signals cross many chunks."""
    monkeypatch.setattr("biohil.core.signals.CHUNK_VALUES", 101)
    monkeypatch.setattr("biohil.signals.text._BATCH_CHARACTERS", 3001)

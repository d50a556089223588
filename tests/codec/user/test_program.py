import os
import pickle

import numpy as np
import pytest

from biohil.codec.user.program import Program, ProgramCodec
from biohil.core.errors import InputError
from biohil.core.signals import Format

FMT = Format(12, 2048, 360.0, channels=2)
CODES = np.arange(400_000, dtype=np.int32).reshape(-1, 2)  # more than any pipe holds


def shell(folder, encode, decode="cat", timeout_s=20):
    return ProgramCodec(
        "mine",
        Program("encode", ["sh", "-c", encode], folder, timeout_s),
        Program("decode", ["sh", "-c", decode], folder, timeout_s),
    )


def encode(codec, codes, **params):
    encoder = codec.encoder(FMT, params)
    return b"".join(map(encoder.push, np.array_split(codes, 3))) + encoder.finish()


def decode(codec, data):
    decoder = codec.decoder(FMT, {})
    return np.concatenate([decoder.push(data[:5]), decoder.push(data[5:]), decoder.finish()])


def test_codes_are_interleaved_little_endian_words(tmp_path):
    codec = pickle.loads(pickle.dumps(shell(tmp_path, "echo chatter >&2; cat")))
    data = encode(codec, CODES)
    assert data[:12] == bytes([0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0])
    assert np.array_equal(decode(codec, data), CODES)


def test_a_program_learns_the_format_and_the_params(tmp_path):
    names = "$BIOHIL_BITS $BIOHIL_ZERO $BIOHIL_RATE_HZ $BIOHIL_CHANNELS $BIOHIL_PARAM_STEP $PWD"
    told = encode(shell(tmp_path, f"echo {names}"), CODES, step=5)
    assert told.decode() == f"12 2048 360 2 5 {tmp_path}\n"


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("cat >/dev/null", "emitted nothing for 6 codes"),
        ("yes", "emitted too much"),
        ("echo first >&2; echo no table >&2; exit 4", "exited with status 4: no table$"),
        ("cat; kill -SEGV $$", "killed by signal 11"),
    ],
)
def test_each_failure_has_its_own_line(tmp_path, script, message):
    with pytest.raises(InputError, match=message):
        encode(shell(tmp_path, script), CODES[:3])


@pytest.mark.parametrize("script", ["exec sleep 60", "exec sleep 60 >&- 2>&-", "exec yes >&2"])
def test_a_program_that_hangs_is_ended(tmp_path, script):
    with pytest.raises(InputError, match="did not finish within"):
        encode(shell(tmp_path, f"echo $$ >pid; {script}", timeout_s=0.5), CODES[:3])
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_decoder_that_ends_within_a_sample(tmp_path):
    with pytest.raises(InputError, match="ended within a sample"):
        decode(shell(tmp_path, "cat"), bytes(12))


@pytest.mark.parametrize(
    ("name", "message"),
    [("./absent", "no such program"), ("./mine", "not executable"), ("mine", "write ./mine")],
)
def test_a_program_that_cannot_start_is_refused_at_once(tmp_path, name, message):
    (tmp_path / "mine").touch()
    with pytest.raises(InputError, match=message):
        ProgramCodec("mine", Program("encode", [name], tmp_path), None)

import os
import pickle
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from biohil.codec.protocol import Knob
from biohil.codec.quality import Quality, tune
from biohil.codec.recording import Recording
from biohil.codec.user import load_codec
from biohil.codec.user.python import PythonCodec
from biohil.core.errors import InputError
from biohil.core.signals import Channel, Format
from biohil.core.tape import Tape

FMT = Format(8, 128, 360)
CODES = np.array([[1], [2], [255]], np.int32)
TEMPLATE = """\
import ctypes, sys
import numpy as np
{top}
class Coder:
    def __init__(self, push, end): self.push, self.finish = push, lambda: end

class Mine:
    {extra}
    def encoder(self, fmt, params):
        return Coder(lambda codes: {encode}, b"")
    def decoder(self, fmt, params):
        return Coder(lambda data: {decode}, [])
"""
SOUND = {"top": "", "extra": "", "encode": "bytes(codes[:, 0].tolist())", "decode": "list(data)"}


def write(folder, **changes):
    folder.mkdir(exist_ok=True)
    (folder / "codec.py").write_text(TEMPLATE.format(**SOUND | changes))
    return load_codec("codec.py:Mine", folder)


def round_trip(codec, codes=CODES):
    encoder, decoder = codec.encoder(FMT, {}), codec.decoder(FMT, {})
    return np.concatenate([decoder.push(encoder.push(codes) + encoder.finish()), decoder.finish()])


def test_a_class_survives_pickling_and_its_name_holds_no_folder(tmp_path):
    codec = pickle.loads(pickle.dumps(write(tmp_path)))
    assert (codec.name, codec.files) == ("codec.py:Mine", (tmp_path / "codec.py",))
    assert round_trip(codec).tolist() == CODES.tolist()
    assert round_trip(codec).dtype == np.int32
    assert "codec" not in sys.modules


def test_two_projects_keep_their_own_neighbours(tmp_path):
    codecs = []
    for value in (7, 9):
        folder = tmp_path / str(value)
        folder.mkdir()
        (folder / "tables.py").write_text(f"VALUE = {value}")
        codecs.append(write(folder, top="import tables", encode="bytes([tables.VALUE])"))
    assert [codec.encoder(FMT, {}).push(CODES) for codec in codecs] == [b"\x07", b"\x09"]
    assert codecs[0].files[1] == tmp_path / "7" / "tables.py"
    assert not list(tmp_path.rglob("__pycache__"))


def test_printing_and_changing_the_codes_are_harmless(tmp_path, capfd):
    noisy = "(print('py'), ctypes.CDLL(None).puts(b'c'), codes.fill(0), b'x')[-1]"
    codes = CODES.copy()
    round_trip(write(tmp_path, top="print('top')", encode=noisy), codes)
    assert codes.tolist() == CODES.tolist()
    out, err = capfd.readouterr()
    assert (out, err.split()) == ("", ["top", "py", "c"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"top": "def ("}, r"cannot be loaded: it raised SyntaxError.*codec.py, line 3"),
        ({"top": "import absent"}, r"ModuleNotFoundError.*line 3"),
        ({"extra": "def __init__(self, size): ..."}, r"Mine\(\) raised TypeError"),
        ({"extra": "knob = ('step', 0, 9)"}, "knob must be"),
        ({"encode": "1 // 0"}, r"encoder's push\(\) raised ZeroDivisionError.*line 10"),
        ({"encode": "sys.exit(0)"}, "raised SystemExit"),
        ({"extra": "timeout_s = 0"}, "timeout_s must be above 0"),
        ({"encode": "ctypes.string_at(0)"}, r"push\(\) was killed by signal 11"),
        ({"encode": "input()"}, "raised EOFError"),
        ({"encode": "None"}, "returned None, not bytes"),
        ({"encode": "codes"}, "type ndarray, not bytes"),
        ({"encode": "b''"}, "emitted nothing for 3 codes"),
        ({"encode": "bytes(1 << 17)"}, "emitted too much"),
        ({"decode": "data"}, "type bytes, not an array"),
        ({"decode": "[0.5]"}, "float64, not integers"),
        ({"decode": "[[1, 2, 3]]"}, r"shape \(1, 3\), not samples x 1"),
        ({"decode": "[[1], []]"}, "unequal length"),
        ({"decode": "[1 << 31]"}, "do not fit 32 bits"),
    ],
)
def test_each_mistake_has_its_own_line(tmp_path, change, message):
    with pytest.raises(InputError, match=message) as raised:
        round_trip(write(tmp_path, **change))
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("codec.py:mine", "did you mean 'Mine'"),
        ("codec.py:Coder", "raised TypeError"),
        ("codec.py", "file.py:Class"),
        ("absent.py:Mine", "no such file"),
        ("hybird", "did you mean 'hybrid'"),
    ],
)
def test_a_wrong_name(tmp_path, spec, message):
    write(tmp_path)
    with pytest.raises(InputError, match=message):
        load_codec(spec, tmp_path)


def test_a_function_for_a_whole_record_is_told_how_to_become_a_codec(tmp_path):
    (tmp_path / "whole.py").write_text("def compress(codes, shift=3): ...")
    with pytest.raises(InputError, match=r"is a function.*call compress in finish"):
        load_codec("whole.py:compress", tmp_path)


def test_the_decoder_is_optional(tmp_path):
    source = """
        class Mine:
            def encoder(self, fmt, params): ...
    """
    (tmp_path / "half.py").write_text(textwrap.dedent(source))
    codec = load_codec("half.py:Mine", tmp_path)
    assert not codec.decodes
    with pytest.raises(InputError, match="returned None, which has no method push"):
        codec.encoder(FMT, {})


def test_the_search_turns_a_knob(tmp_path):
    codec = write(
        tmp_path,
        extra="knob = ('step', 1, 100)",
        encode="bytes((codes[:, 0] // params['step']).tolist())",
        decode="[value * params['step'] for value in data]",
    )
    tape = Tape(tmp_path / "codes.npy", np.int32, 1)
    tape.append(np.arange(256).reshape(-1, 1))
    recording = Recording((Channel("ramp", "mV", bits=8, zero=128),), 360, tape)
    assert codec.knob == Knob("step", 1, 100)
    assert tune(recording, codec, Quality("max_error", 6), {}) == {"step": 7}  # it rounds down


HANGS = """
import os, pathlib, re, time
pathlib.Path(__file__ + ".pid").write_text(str(os.getpid()))
def spin():
    while True:
        try: time.sleep(9)
        except BaseException: pass"""


@pytest.mark.parametrize(
    ("change", "who"),
    [
        ({"top": HANGS + "\nspin()"}, "loading codec.py:Mine"),
        ({"top": HANGS, "encode": "spin()"}, r"encoder's push\(\)"),
        ({"top": HANGS, "decode": "re.match('(a+)+b', 'a' * 99)"}, r"decoder's push\(\)"),
    ],
    ids=["import", "python", "c"],
)
def test_a_hang_is_stopped_even_off_the_main_thread(tmp_path, change, who):
    (tmp_path / "codec.py").write_text(TEMPLATE.format(**SOUND | change))
    with ThreadPoolExecutor() as thread:
        tried = thread.submit(lambda: round_trip(PythonCodec(tmp_path / "codec.py", "Mine", 1)))
    with pytest.raises(InputError, match=f"{who} did not finish within 1 s"):
        tried.result()
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "codec.py.pid").read_text()), 0)


def test_a_slow_codec_goes_on_and_a_stopped_one_starts_anew(tmp_path):
    slow = "time.sleep(codes[0, 0] / 5) or b'x'"
    codec = write(tmp_path, top="import time", extra="timeout_s = 1", encode=slow)
    encoder = codec.encoder(FMT, {})
    assert b"".join(encoder.push(CODES[:1]) for _ in range(7)) == 7 * b"x"
    for _ in range(2):
        with pytest.raises(InputError, match="did not finish"):
            encoder.push(CODES[2:])
    assert codec.encoder(FMT, {}).push(CODES[:1]) == b"x"


@pytest.mark.parametrize(
    "command",
    [
        "run s.toml",
        "run s.toml --jobs 2 --set sweep.seed=[1,2]",
        "verify --codec codec.py:Mine --target reference --quick",
        "encode codes.csv --rate 360 --unit mV --codec codec.py:Mine -o s.bhs",
        "compare codes.csv --rate 360 --unit mV --codec codec.py:Mine --lossless",
    ],
)
def test_every_command_stops_a_hang(biohil, tmp_path, command):
    write(tmp_path, top="import time", extra="timeout_s = 1", encode="time.sleep(999)")
    np.savetxt("codes.csv", np.arange(99), fmt="%d")
    (tmp_path / "s.toml").write_text(
        'signal = { sample = "ecg", duration_s = 1 }\nfront_end.circuit = "none"\n'
        'codec = { name = "codec.py:Mine", timeout_s = 2 }'
    )
    outcome = biohil(*command.split(), "--json")
    allowed = "2.04" if command.startswith("run") else "1"
    assert outcome.status == 2
    assert f"push() did not finish within {allowed}" in outcome.stdout

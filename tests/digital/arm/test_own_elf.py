import re
from dataclasses import replace

import numpy as np
import pytest
from elftools.elf.elffile import ELFFile
from firmware_support import build_elf, run_on

from biohil.core.errors import InputError
from biohil.digital.arm import batch, cores
from biohil.digital.arm.cores.core import BlockCost, Cycles, Mcu
from biohil.digital.arm.cores.cortex_m import M7
from biohil.digital.arm.image import read_image
from biohil.digital.targets.arm import ArmTarget

CODES = np.array([[1], [2], [259]], np.int32)
HERE = r" at 0x[0-9a-f]{8} \(biohil_push\+0x[0-9a-f]+\)$"
THUMB = ("-mcpu=arm7tdmi", "-mthumb")
M0, M4 = ("-mcpu=cortex-m0", "-mthumb"), ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard")
UNALIGNED = "static int32_t w[2]; char *volatile p = (char *)w + 1; byte += *(int32_t *)p"


def run(folder, statement="", *flags):
    return run_on(ArmTarget(build_elf(folder, statement, *flags)), CODES)


@pytest.mark.parametrize(
    ("flags", "core"),
    [
        ((), "ARM7TDMI"),
        (THUMB, "ARM7TDMI"),
        (M0, "Cortex-M0 or M0+"),
        (("-mcpu=cortex-m3", "-mthumb", "-Wl,-Ttext=0x08000000,-Tdata=0x20000000"), "Cortex-M3"),
        (M4, "Cortex-M4"),
        (("-mcpu=cortex-m7", "-mthumb", "-mfloat-abi=hard"), "Cortex-M7"),
        (("-mcpu=cortex-m23", "-mthumb"), "Cortex-M23"),
        (("-mcpu=cortex-m33", "-mthumb", "-mfloat-abi=hard"), "Cortex-M33"),
    ],
)
def test_each_core_runs_its_own_code(tmp_path, flags, core):
    statement = "static int n = 10; volatile float half = 0.5f; byte += n++ * 6 / 3 * half"
    data, report = run(tmp_path, statement, *flags)
    assert (list(data), report.fault, report.figures["core"]) == ([11, 13, 15], None, core)
    assert ("cycles" in report.figures) == (core not in ("Cortex-M7", "Cortex-M23"))
    deadline_unchecked = any("deadline" in line for line in report.unchecked)
    assert bool(report.checks) == (core == "ARM7TDMI") != deadline_unchecked


def test_the_setup_arrives_and_every_stream_starts_afresh(tmp_path):
    statement = """
        static int32_t pushes;
        int32_t told[] = {stream->bits, stream->zero, stream->channels, stream->rate_millihertz,
                          biohil_param_or(stream, "b", 0), stream->codec[0], pushes++};
        stream->emit((const uint8_t *)told, sizeof told)"""
    target = ArmTarget(build_elf(tmp_path, statement))
    for _ in range(2):
        data, _ = run_on(target, CODES, params={"a": 1, "b": -7})
        assert np.frombuffer(data[:28], "<i4").tolist() == [10, 512, 1, 360_000, -7, ord("r"), 0]
    with pytest.raises(InputError, match=r"not a = 0\.5"):
        run_on(target, CODES, params={"a": 0.5})


@pytest.mark.parametrize("flags", [(), THUMB, M0])
def test_a_loop_costs_what_the_manual_says(tmp_path, flags):
    """A subtraction takes 1 cycle, a branch that is taken 3."""
    loop = (
        '__asm__ volatile(".syntax unified; movs r3, #%d; 1: subs r3, #1; bne 1b" ::: "r3", "cc")'
    )
    once, more = (run(tmp_path, loop % n, *flags)[1].figures for n in (1, 101))
    assert more["instructions"] - once["instructions"] == len(CODES) * 100 * 2
    assert more["cycles_per_sample"] - once["cycles_per_sample"] == pytest.approx(100 * 4)


def test_stack_and_static_ram_are_counted(tmp_path):
    statement = "static volatile char a[3000]; volatile char b[2000]; a[1] = b[1999] = byte"
    figures = run(tmp_path, statement)[1].figures
    assert 2000 <= figures["stack_bytes"] <= 2032
    assert 3004 <= figures["ram_bytes"] - figures["stack_bytes"] <= 3012


@pytest.mark.parametrize(
    ("statement", "flags", "message"),
    [
        ('__asm__(".inst 0xE16F0F10")', (), "ARMv4T lacks, 0xe16f0f10," + HERE),  # CLZ
        ('__asm__(".inst 0xEE100F10")', (), "ARMv4T lacks, 0xee100f10," + HERE),  # MRC
        ('__asm__(".inst.n 0xB100; nop; nop")', THUMB, "ARMv4T lacks, 0xb100," + HERE),  # CBZ
        ("byte = __builtin_clz(byte)", ("-march=armv5te",), "ARMv4T lacks.*" + HERE),
        ('__asm__(".inst.w 0xFBB0F0F1")', M0, "that the Cortex-M0 or M0. lacks" + HERE),  # UDIV
        (UNALIGNED, (), r"unaligned access to 4 bytes at .*\(w.*\+0x1\).*" + HERE),
        (UNALIGNED, M0, "unaligned access.*" + HERE),
        ("*(volatile int *)0x50000000 = 1", (), "wild write of 4 bytes at 0x50000000.*" + HERE),
        ("byte = *(volatile char *)0", M4, "wild read of 1 byte at 0x00000000.*" + HERE),
        ("*(volatile int *)biohil_finish = 1", (), r"wild write.*\(biohil_finish\+0x0\).*" + HERE),
        ("*(volatile int32_t *)codes = 1", (), "wild write.*" + HERE),
        ("*(volatile char *)stream->workspace = 1", (), "wild write.*" + HERE),
        ("stream->emit(0, 4)", (), "wild read of 4 bytes at 0x00000000.*" + HERE),
        ("((void (*)(void))0x1230)()", (), "wild jump to 0x00001230.*" + HERE),
        ("volatile char big[70000]; big[0] = 1", (), "stack overflowed 65,536 bytes" + HERE),
        ('__asm__("svc 0")', (), "raised an exception.*" + HERE),
        ("if (byte == 2) for (;;) {}", (), "hangs: biohil_push has not returned.*" + HERE),
        ('if (byte == 2) __asm__("wfi")', M4, "hangs, waiting for an interrupt" + HERE),
        ("for (;;) stream->emit(&byte, 1)", (), "emitted too much.*" + HERE),
        ("return", (), "emitted nothing for 3 samples"),
    ],
)
def test_each_fault_is_named_and_placed(tmp_path, monkeypatch, statement, flags, message):
    monkeypatch.setattr(batch, "HANG_INSTRUCTIONS", 2_000_000)
    fault = str(run(tmp_path, statement, *flags)[1].fault)
    assert re.search(message, fault), fault


def test_the_place_is_the_very_instruction(tmp_path):
    code = '__asm__ volatile("mov r3, #0; nop; .global here; here: str r3, [r3]; nop" ::: "r3")'
    target = ArmTarget(build_elf(tmp_path, code))
    fault = str(run_on(target, CODES)[1].fault)
    assert f"instruction at {read_image(target.files[0]).symbols['here'].address:#010x}" in fault


def test_a_fault_leaves_the_earlier_bytes_and_a_usable_target(tmp_path):
    target = ArmTarget(build_elf(tmp_path, "if (byte == 3) *(volatile int *)4 = 0"))
    data, report = run_on(target, CODES)
    assert (data, report.samples, bool(report.fault)) == (b"\1\2", 2, True)
    assert run_on(target, CODES[:2])[1].fault is None


def test_cortex_m4_may_be_unaligned(tmp_path):
    assert run(tmp_path, UNALIGNED, *M4)[1].fault is None


def test_files_that_cannot_run(tmp_path):
    whole = build_elf(tmp_path).read_bytes()
    files = {
        "not an ELF": b"hello",
        "damaged or cut short": whole[:300],
        "built for RISC-V": whole[:18] + b"\xf3\0" + whole[20:],
        "link it": build_elf(tmp_path, "", "-r").read_bytes(),
        "no function biohil_start": build_elf(tmp_path, "", "-s").read_bytes(),
    }
    for message, content in files.items():
        (tmp_path / "bad.elf").write_bytes(content)
        with pytest.raises(InputError, match=f"bad.elf: .*{message}"):
            run_on(ArmTarget(tmp_path / "bad.elf"), CODES)


def test_attributes_that_run_into_zeros_do_not_hang_the_reader(tmp_path):
    elf = build_elf(tmp_path)
    with elf.open("r+b") as file:
        parsed = ELFFile(file)
        index = parsed.get_section_index(".ARM.attributes")
        file.seek(parsed["e_shoff"] + 40 * index + 20)  # its size
        file.write(b"\0\x10")
    assert read_image(elf).core.name == "ARM7TDMI"


def test_interrupts_need_a_whole_image(tmp_path):
    with pytest.raises(InputError, match="only a whole LPC2138 image can boot"):
        run_on(ArmTarget(build_elf(tmp_path), "interrupt"), CODES)


def test_a_new_core_is_one_row_and_brings_its_timing_and_its_chip(tmp_path, monkeypatch):
    def two_cycles_each(code, thumb):
        return BlockCost.of([Cycles(2, 2)] * M7.cost(code, thumb).instructions, False)

    mcu = Mcu("XY1", clock_hz=3600, ram_bytes=1 << 20, flash_bytes=8)
    core = replace(M7, name="Mine", cost=two_cycles_each, cycles_basis="two each", mcu=mcu)
    monkeypatch.setitem(cores._DEFAULTS, "ARMv7E-M", core)
    report = run(tmp_path, "", *M4)[1]
    figures = report.figures
    assert (figures["core"], figures["cycles"]) == ("Mine", 2 * figures["instructions"])
    assert figures["deadline_cycles"] == 3600 / 360
    assert [check.cause for check in report.checks if not check.passed] == [
        "at 0.0036 MHz, a block takes longer to encode than to sample",
        "more flash than an XY1 has",
    ]

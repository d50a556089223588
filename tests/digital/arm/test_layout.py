"""The stack and RAM of an ELF, as each family of linker scripts declares them."""

import numpy as np
import pytest
from firmware_support import build_elf, run_on

from biohil.digital.arm.image import read_image
from biohil.digital.arm.layout import layout_of
from biohil.digital.targets.arm import ArmTarget

CODES = np.array([[1], [2]], np.int32)
SCRIPT = """
MEMORY { FLASH : ORIGIN = 0x08000000, LENGTH = 32K  RAM : ORIGIN = 0x20000000, LENGTH = 8K }
end_of_ram = 0x20002000;
SECTIONS { %s .text : { *(.text* .rodata*) } > FLASH  .bss : { *(.bss*) . = 256; } > RAM %s }
"""
CMSIS = "__StackTop = end_of_ram; __StackLimit = __StackTop - 1024;"
AFTER_DATA = ".stack (NOLOAD) : { __StackLimit = .; . += 1024; __StackTop = .; } > RAM"
CUBE = "_estack = end_of_ram; _Min_Stack_Size = 1024; ._user_heap_stack : { . += 1024; } > RAM"
VECTORS = ".isr_vector : { LONG(end_of_ram) LONG(biohil_start | 1) } > FLASH"


def linked(folder, rest, statement="", *flags, first="", workspace=0):
    (folder / "a.ld").write_text(SCRIPT % (first, rest))
    flags = ("-mcpu=cortex-m4", "-mthumb", "-T", folder / "a.ld", *flags)
    return build_elf(folder, statement, *flags, workspace=workspace)


def bounds(low, high):
    return f'"{high}" = end_of_ram; "{low}" = end_of_ram - 1024;'


@pytest.mark.parametrize(
    ("rest", "stack", "ram"),
    [
        (CMSIS, 1024, 8192),
        (AFTER_DATA, 1024, None),
        (CUBE, 1024, 8192),
        (bounds("__StackBottom", "__StackTop") + "__StackLimit = 0x20001000;", 1024, 8192),
        (bounds("CSTACK$$Base", "CSTACK$$Limit"), 1024, 8192),
        (bounds("Image$$ARM_LIB_STACK$$ZI$$Base", "Image$$ARM_LIB_STACK$$ZI$$Limit"), 1024, 8192),
        ("Stack_Size = 1024; __initial_sp = end_of_ram;", 1024, 8192),
        (".stack (NOLOAD) : { . += 512; } > RAM", 512, None),
        ("_estack = end_of_ram;", 8192 - 256, 8192),
        ("", None, None),
    ],
)
def test_each_family_of_scripts(tmp_path, rest, stack, ram):
    layout = layout_of(read_image(linked(tmp_path, rest)))
    sizes = [size and size.count for size in (layout.stack, layout.ram)]
    assert [layout.static_bytes, *sizes] == [256, stack, ram]


def test_the_vector_table_gives_the_top(tmp_path):
    layout = layout_of(read_image(linked(tmp_path, "", first=VECTORS)))
    assert (layout.stack.count, layout.ram.count) == (8192 - 256, 8192)


def test_data_that_reach_into_the_stack_shorten_it(tmp_path):
    statement = 'static volatile char big[7424] __attribute__((section(".big"))); big[0] = 1'
    elf = linked(tmp_path, ".big : { *(.big) } > RAM " + CMSIS, statement)
    assert layout_of(read_image(elf)).stack.count == 8192 - 256 - 7424


@pytest.mark.parametrize(("frame", "fits"), [(900, True), (1100, False), (9000, False)])
def test_a_frame_is_held_to_the_stack(tmp_path, frame, fits):
    elf = linked(tmp_path, AFTER_DATA, f"volatile char big[{frame}]; big[0] = 1")
    data, report = run_on(ArmTarget(elf), CODES)
    [check] = report.checks
    assert (data, check.metric, check.max, check.passed) == (b"\1\2", "stack_bytes", 1024, fits)
    overflow = "its stack overflowed 1,024 bytes (__StackLimit to __StackTop) in biohil_push"
    assert check.why == ("" if fits else overflow)
    assert not any("fit" in line for line in report.unchecked)


def test_the_largest_frame_is_named_beside_the_deepest(tmp_path):
    (tmp_path / "leaf.c").write_text("void leaf(void) { volatile char a[200]; a[0] = 1; }")
    statement = "volatile char big[900]; big[0] = 1; void leaf(void); leaf()"
    elf = linked(tmp_path, CMSIS, statement, tmp_path / "leaf.c")
    assert (
        " in leaf; biohil_push takes the most, 9" in run_on(ArmTarget(elf), CODES)[1].checks[0].why
    )


def test_a_stack_of_the_elf_may_be_larger_than_the_usual(tmp_path):
    elf = linked(tmp_path, "Stack_Size = 200000;", "volatile char big[150000]; big[0] = 1")
    report = run_on(ArmTarget(elf), CODES)[1]
    assert (report.fault, report.checks[0].passed) == (None, True)


@pytest.mark.parametrize(("workspace", "fits"), [(7000, True), (8000, False)])
def test_the_workspace_must_fit_the_ram(tmp_path, workspace, fits):
    report = run_on(ArmTarget(linked(tmp_path, CUBE, workspace=workspace)), CODES)[1]
    assert {c.metric: c.passed for c in report.checks} == {"stack_bytes": True, "ram_bytes": fits}


@pytest.mark.parametrize(("rest", "unknown"), [("", ["stack", "RAM"]), (AFTER_DATA, ["RAM"])])
def test_a_fit_that_cannot_be_checked_is_listed(tmp_path, rest, unknown):
    report = run_on(ArmTarget(linked(tmp_path, rest, workspace=8), clock_mhz=64), CODES)[1]
    assert [line.split(":")[0] for line in report.unchecked] == [
        f"whether arm's {memory} fits" for memory in unknown
    ]


NEWLIB = ("-Wl,--start-group", "-lc_nano", "-lnosys", "-Wl,--end-group")


@pytest.mark.parametrize(("asked", "fits"), [(7000, True), (8000, False)])
def test_the_heap_must_fit_the_ram(tmp_path, asked, fits):
    (tmp_path / "heap.c").write_text("""
        #include <stdlib.h>
        char *taken(int bytes) { static char *once; return once = once ?: malloc(bytes); }""")
    statement = f"char *taken(int); taken({asked})[{asked} - 1] = byte"
    script = CMSIS + "end = ADDR(.bss) + SIZEOF(.bss);"
    elf = linked(tmp_path, script, statement, tmp_path / "heap.c", *NEWLIB, "-Wl,-u,malloc")
    data, report = run_on(ArmTarget(elf), CODES)
    assert (data, report.fault) == (b"\1\2", None)
    assert asked < report.figures["ram_bytes"] < asked + 600
    assert [check.passed for check in report.checks if check.metric == "ram_bytes"] == [fits]


def test_a_table_of_constructors_takes_no_ram(tmp_path):
    (tmp_path / "early.c").write_text("""
        static volatile int x;
        __attribute__((constructor)) static void early(void) { x = 1; }""")
    table = ".init_array : { KEEP(*(.init_array)) } > FLASH"
    image = read_image(linked(tmp_path, CMSIS, "", tmp_path / "early.c", first=table))
    assert (len(image.constructors), layout_of(image).ram.count) == (1, 8192)

#!/bin/sh
# Make .venv, and install the native tools that `make demo` or `make test` needs and cannot find.
# Usage: sh setup.sh demo|test
set -eu
cd "$(dirname "$0")"
PYTHON=${PYTHON:-python3}
PATH=$PATH:$PWD/.tools/bin

has() { command -v "$1" >/dev/null 2>&1; }
fail() { echo "error: $1" >&2; exit 3; }

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

can_use_apt() { has apt-get && { [ "$(id -u)" = 0 ] || { has sudo && sudo true; }; }; }

has_libngspice() {
    ls .tools/lib/libngspice.* >/dev/null 2>&1 ||
        "$PYTHON" -c 'import ctypes.util as c; exit(not c.find_library("ngspice"))'
}

# cocotb loads Python into the simulator as a library, which Debian packs apart from the program.
has_libpython() {
    "$PYTHON" -c '
import ctypes.util, pathlib, sys, sysconfig
name = "python%d.%d" % sys.version_info[:2]
beside = pathlib.Path(sysconfig.get_config_var("LIBDIR"))
exit(not (ctypes.util.find_library(name) or any(beside.glob(f"lib{name}.[sd]*"))))'
}

has_arm_libc() { [ -f "$(arm-none-eabi-gcc -print-file-name=libc.a 2>/dev/null)" ]; }

has_firefox() { has firefox-esr || has firefox; }

apt='' brew='' conda=''
# need TEST APT-PACKAGES BREW-PACKAGES CONDA-PACKAGES
need() {
    if ! $1; then apt="$apt $2" brew="$brew $3" conda="$conda $4"; fi
}

has_venv() { "$PYTHON" -c 'import ensurepip' 2>/dev/null; }

"$PYTHON" -c 'import sys; exit(sys.version_info < (3, 11))' ||
    fail "biohil needs Python 3.11 or later: make PYTHON=/path/to/python3 $1"
python_name=$("$PYTHON" -c 'import sys; print("python%d.%d" % sys.version_info[:2])')

need has_venv "$python_name-venv ca-certificates" '' ''
need has_libpython "lib$python_name" '' ''
need has_libngspice libngspice0 libngspice ngspice-lib
need 'has ngspice' ngspice ngspice ngspice
need 'has iverilog' iverilog icarus-verilog iverilog
if [ "$1" = test ]; then
    need 'has g++' g++ '' cxx-compiler
    need 'has verilator' verilator verilator verilator
    need 'has yosys' yosys yosys yosys
    need 'has nextpnr-ice40' nextpnr-ice40 nextpnr-ice40 ''
    need 'has z3' z3 z3 z3
    need 'has ghdl' ghdl ghdl ''
    need 'has arm-none-eabi-gcc' gcc-arm-none-eabi arm-none-eabi-gcc ''
    need has_arm_libc libnewlib-arm-none-eabi '' ''
    need 'has chromium' chromium '' ''
    need has_firefox firefox-esr '' firefox
    need 'has pdftotext' poppler-utils poppler poppler
fi

# shellcheck disable=SC2086  # each list is split into package names on purpose
if [ -z "$apt" ]; then
    :
elif can_use_apt; then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $apt
elif has brew; then
    [ -z "$(echo $brew)" ] || brew install $brew
elif has micromamba; then
    verb=create; [ ! -d .tools/conda-meta ] || verb=install
    [ -z "$(echo $conda)" ] || micromamba $verb -y -q -p "$PWD/.tools" -c conda-forge $conda
else
    fail "found neither apt with root rights, nor brew, nor micromamba; install these:$apt"
fi

[ -x .venv/bin/python ] || "$PYTHON" -m venv .venv
[ -x .venv/bin/uv ] || .venv/bin/python -m pip install -q uv
# Compiled now, since a Python that may not write bytecode would compile it at every start.
.venv/bin/uv pip install -q --compile-bytecode --python .venv/bin/python -r requirements.lock -e .

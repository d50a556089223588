"""Devices' text is read in flat memory, and files that expand without end are refused quickly.

python benchmarks/device_files.py
"""

import gzip
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

SAMPLES = 300_000  # several batches of text; the long file has ten times as many
MAX_GROWTH = 1.2
MAX_REFUSAL_S = 2.0  # of CPU time
BIOHIL = Path(sys.executable).with_name("biohil")


def value(n: int) -> int:
    return n * n % 2003 - 1000


def packet(n: int) -> str:
    return ",".join(str(value(n + k)) for k in range(20))


# The heading, how many samples a line holds, and the line for sample n, at 250 Hz.
LAYOUTS: dict[str, tuple[str, int, Callable[[int], str]]] = {
    "shared-stamps.csv.gz": ("t (ms),a\n", 1, lambda n: f"{n // 73 * 292},{value(n)}"),
    "vicon.csv": (
        "Devices\n250\n,,EMG\nFrame,Sub Frame,a\n,,V\n",
        1,
        lambda n: f"{n // 10},{n % 10},{value(n)}",
    ),
    "labchart.txt": ("Interval=\t4 ms\nChannelTitle=\ta\n", 1, lambda n: f"{n / 250}\t{value(n)}"),
    "serial.log": ("", 1, lambda n: f"ecg:{value(n)}"),
    "hex.txt": ("", 1, lambda n: f"{n % 256:02X},{value(n) % 2**24:06X}"),
    "packets.csv": (
        "t," + ",".join(f"sample{k}" for k in range(20)) + "\n",
        20,
        lambda n: f"{4 * n},{packet(n)}",
    ),
    "packets.json": ("", 20, lambda n: f'{{"Timestamp": {4 * n}, "Samples": [{packet(n)}]}}'),
}


def cost(path: Path, status: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes. A child starts at our peak, so we import no biohil."""
    command = [BIOHIL, "info", path, "--rate=250"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        assert child.stderr
        complaint = child.stderr.read().decode()
        _, ended, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(ended) != status or (status and "expand" not in complaint):
        sys.exit(f"{path.name} did not end as it should: {complaint}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def stays_flat(path: Path) -> bool:
    heading, step, line = LAYOUTS[path.name]
    costs = []
    for samples in (SAMPLES, 10 * SAMPLES):
        with gzip.open(path, "wt", 1) if path.suffix == ".gz" else path.open("w") as file:
            file.write(heading)
            file.writelines(line(n) + "\n" for n in range(0, samples, step))
        costs.append(cost(path, 0))
    (_, short), (seconds, long) = costs
    print(f"{path.name:22} {short:4.0f} MB, ten times as long {long:4.0f} MB in {seconds:.1f} s")
    return long <= MAX_GROWTH * short


def refuses_floods(folder: Path) -> bool:
    megabyte = b"0\n" * (1 << 19)
    (folder / "flood.gz").write_bytes(gzip.compress(megabyte) * 4096)
    with (
        zipfile.ZipFile(folder / "flood.xlsx", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("[Content_Types].xml", "w") as part,
    ):
        part.writelines([megabyte] * 256)
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    (folder / "flood.xml").write_text(f'<!DOCTYPE a [<!ENTITY e0 "0">{entities}]><a>&e9;</a>')
    seconds = {path.name: cost(path, 2)[0] for path in sorted(folder.glob("flood.*"))}
    print("refused:", ", ".join(f"{name} in {took:.1f} s" for name, took in seconds.items()))
    return max(seconds.values()) < MAX_REFUSAL_S


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        met = [stays_flat(Path(scratch, name)) for name in LAYOUTS]
        met.append(refuses_floods(Path(scratch)))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())

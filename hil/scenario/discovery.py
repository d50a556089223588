"""Where scenarios, and the files that they name, are found."""

import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from biohil.core.errors import InputError, warn
from biohil.core.reads import note_read

REPLAY = "worst-board.toml"  # the scenario that a tolerance run leaves among its results
TUNED = "tuned.toml"  # and the one that `tune` leaves
MAX_FOLDERS = 100_000


def data_folders() -> list[Path]:
    folders = os.environ.get("BIOHIL_DATA", "").split(os.pathsep)
    return [Path(folder).expanduser() for folder in folders if folder]


def scenario_files(path: Path) -> list[Path]:
    """Within a folder, names that start with `_` (bases for `extends`) or `.` are passed over."""
    if not path.is_dir():
        return [path]
    if not (files := sorted(_scenarios_within(path))):
        raise InputError(f"{path}: there is no scenario (*.toml) in this folder")
    return files


def _scenarios_within(root: Path) -> Iterator[Path]:
    """Symlinks are followed, and a folder that is reached twice counts once."""
    waiting, seen = deque([root]), {root.resolve()}
    while waiting:
        for path in sorted(waiting.popleft().iterdir()):
            if path.name.startswith(("_", ".")):
                continue
            if path.is_dir():
                if (real := path.resolve()) not in seen:
                    seen.add(real)
                    waiting.append(path)
            elif path.name == REPLAY and (path.parent.parent / "result.json").is_file():
                warn(f"{path} is not run: it is an earlier result's worst board")
            elif path.name == TUNED and (path.parent / "result.json").is_file():
                warn(f"{path} is not run: it is among an earlier command's results")
            elif path.suffix.lower() == ".toml":
                yield path
            elif not path.exists():
                warn(f"{path}: the link leads nowhere, so any scenarios behind it are not run")
        if len(seen) > MAX_FOLDERS:
            raise InputError(f"{root}: it holds more than {MAX_FOLDERS:,} folders")


@dataclass(frozen=True)
class FileSearch:
    """A path is relative to the file in which its key is written, then to `BIOHIL_DATA`."""

    folders: Mapping[str, Path] = field(default_factory=dict)  # by dotted key

    def folder_of(self, key: str) -> Path:
        """A key that no file wrote, such as one from `--set`, is relative to where we run."""
        return self.folders.get(key, Path())

    def find(self, key: str, name: str, suffixes: Sequence[str] = ("",)) -> Path:
        """The file `name`, which is the value of `key`, with the first suffix that exists."""
        folders = [self.folder_of(key), *data_folders()]
        for folder in folders:
            for suffix in suffixes:
                path = folder / os.path.expanduser(name + suffix)  # noqa: PTH111
                note_read(path)
                if os.path.isfile(path):  # noqa: PTH113 - Path's own raises on a long name
                    return path
        if Path(name).is_absolute():
            raise InputError(f"{key}: no such file: {name}")
        looked_in = ", ".join(str(folder.absolute()) for folder in folders)
        hint = "" if data_folders() else " (BIOHIL_DATA, which adds folders, is not set)"
        raise InputError(f"{key}: no file {name!r} in {looked_in}{hint}")

    def find_record(self, key: str, record: str) -> Path:
        """A PhysioNet record, which is fetched only if no folder has it."""
        from biohil.signals import physionet

        for name in physionet.local_names(record):
            with suppress(InputError):
                return self.find(key, name)
        return physionet.fetch(record)

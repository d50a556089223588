"""The params of `beat`, and how a quality sets them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

from biohil.codec.beat import constants as c
from biohil.codec.beat.aims import Aim
from biohil.codec.beat.state import fresh_blocks
from biohil.codec.params import check_params, setting, settings_of, whole
from biohil.codec.protocol import Knob, Params
from biohil.codec.quality import Dial, ErrorKnob, Quality, VersionProbe
from biohil.core.errors import InputError
from biohil.core.signals import Format

_QUALITIES = ("rms_error", "step", "block_prdn", "max_error")
_FIRST_PARAMS = {"rms_error", "step", "max_error", "frame_blocks", "restart_blocks"}
_RMS_ERROR = whole(1, c.MAX_SETTING)
_ONE = 1 << c.SETTING_FRACTION_BITS
_BLOCK_PER_WINDOW_PRDN = 0.96  # a first guess: the windows do not line up with the blocks


@dataclass(frozen=True)
class BeatSettings:
    """Each block keeps within `rms_error` (in 1/256 code) or `block_prdn` (in 1/256 %).

    Or else all use one `step`, in 1/256 code, or each sample keeps within `max_error`, in codes.
    """

    rms_error: int = setting(0, _RMS_ERROR)
    step: int = setting(0, whole(1, c.MAX_SETTING))
    block_prdn: int = setting(0, whole(1, c.MAX_BLOCK_PRDN))
    max_error: int | None = setting(None, whole(0, c.MAX_ERROR))
    version: int = setting(1, whole(1, c.VERSION))
    latency_ms: int = setting(0, whole(1, c.MAX_LATENCY_MS))
    frame_blocks: int = setting(c.FRAME_BLOCKS, whole(1, c.MAX_FRAME_BLOCKS))
    restart_blocks: int = setting(c.RESTART_BLOCKS, whole(1, c.MAX_RESTART_BLOCKS))
    own_errors: Mapping[int, int] = field(default_factory=dict)  # by channel, from `rms1` and so on

    @property
    def by_blocks(self) -> bool:
        return self.max_error is None

    def groups(self, channels: int) -> list[range]:
        """The channels that share a frame."""
        size = c.GROUP if self.by_blocks and self.version > 1 else 1
        return [range(first, min(first + size, channels)) for first in range(0, channels, size)]

    def aim(self, channel: int) -> Aim:
        return Aim(self.own_errors.get(channel, self.rms_error), self.step, self.block_prdn)


def beat_settings(fmt: Format, params: Params) -> BeatSettings:
    own = {_own_error(channel): channel for channel in range(1, fmt.channels)}
    check_params("beat", params, settings_of(BeatSettings) | dict.fromkeys(own, _RMS_ERROR))
    if len(params.keys() & _QUALITIES) != 1:
        raise InputError(f"beat takes a quality or exactly one of {', '.join(_QUALITIES)}")
    given = {name: int(value) for name, value in params.items()}
    own_errors = {own[name]: given.pop(name) for name in params if name in own}
    if own_errors and "rms_error" not in given:
        raise InputError(f"beat's {_own_error(min(own_errors))} goes only with rms_error")
    given.setdefault("version", 1 if params.keys() <= _FIRST_PARAMS else 2)
    if "latency_ms" in given:
        if "frame_blocks" in given:
            raise InputError("give beat latency_ms or frame_blocks, not both")
        ahead = lookahead(fmt, "max_error" not in given)
        given["frame_blocks"] = _blocks_within(given["latency_ms"], fmt, ahead)
    return BeatSettings(**given, own_errors=own_errors)


def lookahead(fmt: Format, by_blocks: bool) -> int:
    return int(fresh_blocks(fmt).lookahead) if by_blocks else 0


def _own_error(channel: int) -> str:
    """Short, since a board is sent every name."""
    return f"rms{channel}"


def _blocks_within(latency_ms: int, fmt: Format, ahead: int) -> int:
    millihertz = max(round(min(fmt.rate_hz, 1e9) * 1000), 1)  # as the firmware is told it
    samples, least = latency_ms * millihertz // 1_000_000, c.BLOCK + ahead
    if samples < least:
        raise InputError(
            f"beat's latency_ms must be at least {math.ceil(least * 1e6 / millihertz)} at "
            f"{fmt.rate_hz:g} Hz, not {latency_ms}: it waits for {least:,} samples"
        )
    return min((samples - ahead) // c.BLOCK, c.MAX_FRAME_BLOCKS)


class BeatKnob(ErrorKnob):
    def dial(self, quality: Quality, allowances: Sequence[float], params: Params) -> Dial:
        """One setting turns every lead's error in proportion. Version 1 gives all the least."""
        if params.get("version") == 1:
            return super().dial(quality, allowances, params)
        fixed = {"version": c.VERSION, **params}
        if quality.metric == "worst_prdn":
            knob = Knob("block_prdn", 1, c.MAX_BLOCK_PRDN)
            guess = _BLOCK_PER_WINDOW_PRDN * _ONE * quality.value
            return Dial(knob, guess, lambda setting: {knob.name: setting, **fixed})
        names = [self.name, *map(_own_error, range(1, len(allowances)))]
        least = max(min(filter(None, allowances), default=1) // 1, 1)

        def params_at(setting: int) -> Params:
            errors = (min(max(int(own * setting / least), 1), c.MAX_SETTING) for own in allowances)
            return {**dict(zip(names, errors, strict=True)), **fixed}

        return Dial(self, least, params_at)

    def other_modes(self, params: Params) -> list[tuple[str, int]]:
        if params.keys() - {entry.name for entry in fields(BeatSettings)}:
            return []  # a lead's own error goes only with `rms_error`
        latest = [("version", c.VERSION), ("block_prdn", 5 * _ONE)]
        return super().other_modes(params) + ([] if "version" in params else latest)

    def version_probe(self, params: Params) -> VersionProbe | None:
        """From version 2 on, the second of two frames is short."""
        if params.keys() - _FIRST_PARAMS:
            return None
        latest = {"step": _ONE, "frame_blocks": 1, "version": c.VERSION}
        return VersionProbe(2 * c.BLOCK, latest, {"version": 1})


KNOB = BeatKnob("rms_error", 1, c.MAX_SETTING, rivals=_QUALITIES[1:])

"""The frequency response: sines across each band, and a narrow triangle against a wide one."""

from typing import ClassVar

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import PEAK_TO_PEAK, read, scaled
from biohil.analog.bench.procedure import AbsentError, Candidates, Procedure, Size, Worst
from biohil.analog.bench.trial import Sine, Trial, lines
from biohil.analog.body.model import DIFFERENTIAL
from biohil.core.checks import number_or_none

_BANDS = ("band", "upper_band", "top_band")
_ENDS: dict[str, Worst] = {"min": "lowest", "max": "highest"}
_TOO_SMALL_TO_CLIP_MV = 0.01
_SAMPLES_PER_BASE, _BASES_READ = 400, 4


class Sines(Procedure):
    """A sweep finds each band's extremes, and the test's own sine is applied there."""

    name = "sines"
    worst: ClassVar = {f"{b}_{end}_percent": way for b in _BANDS for end, way in _ENDS.items()}

    band_mv_pp: Size = _TOO_SMALL_TO_CLIP_MV
    upper_band_mv_pp: Size = _TOO_SMALL_TO_CLIP_MV
    top_band_mv_pp: Size = _TOO_SMALL_TO_CLIP_MV

    def metrics(self, analyser: Analyser) -> list[str]:
        return [f"{band}_{end}_percent" for band in analyser.setup.bands_hz for end in _ENDS]

    def candidates(self, analyser: Analyser) -> Candidates:
        for band, band_hz in analyser.setup.bands_hz.items():
            swept_hz, percent = analyser.band_percent(band_hz)
            volts_pp = getattr(self, f"{band}_mv_pp") / 1e3
            figure = scaled(100 / (volts_pp * analyser.reference_gain), -100)
            for end, hz in ("min", swept_hz[percent.argmin()]), ("max", swept_hz[percent.argmax()]):
                waves = {DIFFERENTIAL: Sine(float(hz), volts_pp / 2)}
                trial = Trial.settled(f"at {hz:.3g} Hz", analyser.rig, waves, is_small=True)
                yield f"{band}_{end}_percent", read(analyser.player, trial, PEAK_TO_PEAK, figure)


class Triangle(Procedure):
    name = "triangle"
    worst: ClassVar = {"triangle_percent": "lowest"}

    mv: Size = 1.5
    base_ms: Size = 20.0
    wide_base_ms: Size = 200.0

    def candidates(self, analyser: Analyser) -> Candidates:
        wide, narrow = (self._trial(analyser, ms) for ms in (self.wide_base_ms, self.base_ms))
        if not (wide_v := number_or_none(read(analyser.player, wide, PEAK_TO_PEAK).take().value)):
            raise AbsentError("the output does not respond")
        yield "triangle_percent", read(analyser.player, narrow, PEAK_TO_PEAK, scaled(100 / wide_v))

    def _trial(self, analyser: Analyser, base_ms: float) -> Trial:
        base_s, label = base_ms / 1e3, f"with a base of {base_ms:g} ms"
        waves = {DIFFERENTIAL: lines((0, 0), (base_s / 2, self.mv / 1e3), (base_s, 0))}
        return Trial(label, analyser.rig, waves, _BASES_READ * base_s, _SAMPLES_PER_BASE / base_s)

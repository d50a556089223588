"""`[bench]`: measure the front-end alone, against profiles of limits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, field_validator

from biohil.analog.bench.procedure import Procedure
from biohil.analog.bench.procedures import ALWAYS, ON_REQUEST
from biohil.analog.bench.procedures.in_use import InUse
from biohil.analog.bench.setup import Band, Setup
from biohil.analog.circuits import TWELVE_LEAD
from biohil.analog.front_end import FrontEnd
from biohil.core.errors import InputError, suggest, warn
from biohil.core.metrics import Limit, Limits
from biohil.hil.results.bench import LimitSource
from biohil.hil.results.metrics import BENCH
from biohil.hil.runs.bench.plan import BenchPlan, Round
from biohil.hil.scenario import profile as profiles
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.profile import Hertz, Profile
from biohil.hil.scenario.section import Section, plain_limits
from biohil.hil.scenario.sections.adc import AdcSection
from biohil.hil.scenario.sections.front_end import FrontEndSection
from biohil.hil.scenario.sections.interference import InterferenceSection

# A scenario's own limit on a small-signal figure stands in for the profile's on these. Where the
# profile limits that figure too, only a looser limit does.
_SUCCESSORS = {
    "cmrr_db": "common_mode_mv",
    "input_megohm": "input_loss_percent",
    "band_input_megohm": "input_loss_percent",
    "noise_uv_rms": "noise_uv_pp",
    "input_range_mv": "range_error_percent",
    "offset_range_mv": "range_error_percent",
    "band_min_percent": "triangle_percent",
    "upper_band_min_percent": "triangle_percent",
}
_OWN_PROFILES = {"emg": "emg", "diagnostic": "diagnostic", TWELVE_LEAD: "diagnostic"}
_NO_SOURCE = LimitSource("", confirmed=True)
# Which lead is the worst in a metric that has no limit.
_WORSE_WAYS = {
    name: Limit(max=0) if metric.better == "lower" else Limit(min=0)
    for name, metric in BENCH.items()
    if metric.better or name == "polarity"
}
_USED_OF_INTERFERENCE = {"electrodes", "electrode_kohm", "electrode_nf", "electrode_offset_mv"}
_USED_OF_INTERFERENCE |= {"mains_hz", "mains_common_mode_v"}


class BenchSection(Section):
    # Names or files; by default, after the circuit.
    profile: str | Annotated[list[str], Field(min_length=1, max_length=16)] | None = None
    mains_hz: Hertz = 50.0
    isolation_pf: Annotated[float, Field(ge=0.1, le=1e9)] = 200.0

    @field_validator("profile")
    @classmethod
    def _plain_if_one(cls, names: Any) -> Any:
        return names[0] if isinstance(names, list) and len(names) == 1 else names

    def resolve(
        self,
        circuit: FrontEndSection,
        adc: AdcSection,
        in_use: InterferenceSection | None,
        own_limits: Limits,
        search: FileSearch,
    ) -> BenchPlan:
        for name in sorted(own_limits.keys() - BENCH.keys()):
            raise InputError(f"limits.{name}: the bench has no such metric; {suggest(name, BENCH)}")
        default = _OWN_PROFILES.get(circuit.circuit or "", "monitor")
        names = self.profile if isinstance(self.profile, list) else [self.profile or default]
        paths = list(dict.fromkeys(profiles.find_profile(name, search) for name in names))
        named = [(path.stem, profiles.read_profile(path)) for path in paths]
        front_end = circuit.resolve("emg" if "emg" in dict(named) else "ecg", search)
        if front_end is None:
            raise InputError('front_end.circuit: a bench needs a circuit, not "none"')
        _say_what_is_assumed(front_end)
        (names, profile), *others = profiles.in_rounds(named)
        first = self._round(names, profile, adc, own_limits, own_limits)
        if in_use:
            first = self._with_use(first, in_use, front_end, search)
        quoted = profile.model_dump(
            exclude={"format", "limits", "tests", "not_run", "combine_with"}
        )
        return BenchPlan(
            front_end,
            first,
            tuple(self._round(*other, adc, own_limits, {}) for other in others),
            {"name": " + ".join(path.stem for path in paths), **quoted},
            tuple(dict.fromkeys(_not_run(named, own_limits))),
            rate_is_assumed=adc.rate_hz is None,
            files=(*front_end.files, *(p for p in paths if not p.is_relative_to(profiles.SHIPPED))),
        )

    def _round(
        self, names: list[str], profile: Profile, adc: AdcSection, own: Limits, added: Limits
    ) -> Round:
        replaced = {*own, *_succeeded(profile, own)}
        kept = {name: limit for name, limit in profile.limits.items() if name not in replaced}
        limits = {**plain_limits(kept), **added}
        if adc.rate_hz is None:
            limits.pop("adc_rate_hz", None)
        # A profile's limit on a right-leg drive does not ask for one.
        optional = (
            n for n, limit in kept.items() if limit.optional or n == "drive_phase_margin_deg"
        )
        is_whole = all(name in kept for group in profile.either for name in group)
        return Round(
            names[0],
            replace(self._setup(profile, adc), worst_by=_WORSE_WAYS | limits),
            tuple(_procedures(profile, limits)),
            limits,
            frozenset(optional),
            frozenset(name for name, limit in kept.items() if limit.if_solved),
            profile.either if is_whole else [],
            {name: limit.origin for name, limit in kept.items() if limit.origin != _NO_SOURCE},
        )

    def _with_use(
        self, first: Round, table: InterferenceSection, front_end: FrontEnd, search: FileSearch
    ) -> Round:
        given = table.model_dump(exclude_defaults=True).keys()
        if ignored := sorted(given - _USED_OF_INTERFERENCE):
            warn(f"interference: a bench ignores {', '.join(ignored)}; try those in a run")
        used = table.model_dump(include=given & _USED_OF_INTERFERENCE)
        mains_hz = table.mains_hz or self.mains_hz
        if table.mains_common_mode_v:
            used["mains_hz"] = mains_hz
        else:
            used.pop("mains_hz", None)
        body = InterferenceSection(**used).resolve(search, front_end)
        in_use = InUse(body=body, mains_hz=mains_hz)
        return replace(first, procedures=(*first.procedures, in_use))

    def _setup(self, profile: Profile, adc: AdcSection) -> Setup:
        is_given = adc.model_fields_set & {"bits", "noise_rms_lsb"}
        return Setup(
            gain_hz=profile.gain_hz,
            reference_hz=profile.band_reference_hz or profile.gain_hz,
            band_hz=(profile.band_hz[0], profile.band_hz[1]),
            upper_band_hz=_band(profile.upper_band_hz),
            top_band_hz=_band(profile.top_band_hz),
            signal_v=profile.signal_mv / 1e3,
            offset_v=profile.offset_mv / 1e3,
            mains_hz=self.mains_hz,
            isolation_f=self.isolation_pf / 1e12,
            adc_bits=adc.bits,
            adc_noise_lsb=(adc.noise_rms_lsb or 0.0) if is_given else None,
            adc_rate_hz=adc.rate_hz or profile.adc_rate_hz,
            adc_low_v=-adc.vref_v if adc.bipolar else 0.0,
            adc_high_v=adc.vref_v,
        )


def _band(edges_hz: list[float] | None) -> Band | None:
    return (edges_hz[0], edges_hz[1]) if edges_hz else None


def _procedures(profile: Profile, limits: Limits) -> Iterator[Procedure]:
    for kind in (*ALWAYS, *ON_REQUEST):
        if given := getattr(profile.tests, kind.name):
            yield given
        elif kind in ALWAYS or kind.worst.keys() & limits.keys():
            yield kind()


def _succeeded(profile: Profile, own: Limits) -> dict[str, str]:
    """The profile's limits that give way, each with the scenario's that stands in for it."""
    theirs = plain_limits(profile.limits)
    return {
        successor: name
        for name, successor in _SUCCESSORS.items()
        if name in own and successor in theirs.keys() - own.keys()
        if name not in theirs or _is_looser(own[name], theirs[name])
    }


def _is_looser(own: Limit, theirs: Limit) -> bool:
    is_lower = theirs.min is not None and (own.min is None or own.min < theirs.min)
    return is_lower or (theirs.max is not None and (own.max is None or own.max > theirs.max))


def _not_run(named: Sequence[tuple[str, Profile]], own: Limits) -> Iterator[str]:
    for name, profile in named:
        for successor, instead in _succeeded(profile, own).items():
            yield f"{successor}: your limit on {instead} replaces the profile's"
        if profile.not_run:
            yield f"these tests of {name}'s standard: {', '.join(profile.not_run)}"
    wanted = dict.fromkeys(name for _, profile in named for name in profile.combine_with)
    for name in (name for name in wanted if name not in dict(named)):
        path = profiles.shipped().get(name)
        what = profiles.read_profile(path).description if path else f"the tests of {name}"
        yield f"{what[:1].lower()}{what[1:]}: add --profile {name}"


def _say_what_is_assumed(front_end: FrontEnd) -> None:
    is_lent = front_end.has_third and front_end.reference is None
    if is_lent and front_end.files and len(front_end.electrodes) > 1:
        level = f"{front_end.common_mode_v:g} V" if front_end.common_mode_v else "ground"
        warn(
            f"front_end.reference is not set, so a third electrode on {level} is assumed;"
            ' name its net, or say "none" for two electrodes'
        )

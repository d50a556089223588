"""Checks and figures in words for people: a label, a unit and a meaning for each name."""

from dataclasses import replace

from biohil.core.checks import Check, Undefined, Value, format_figure, number_or_none
from biohil.core.metrics import Metric, MetricTable
from biohil.hil.results.run import RunResult

_YES_OR_NO = "yes or no"
_HOUR_S = 3600
_NAMES = ("adc", "arm", "biohil", "fast", "hdl", "ngspice")

# fmt: off
# What a target or a suite checks. These are no metrics of a run, so its table does not have them.
_OTHER_FIGURES = MetricTable(
    Metric("bit_exact", "Bit-exact", _YES_OR_NO, "whether its output is the reference's"),
    Metric("decimator_bit_exact", "Decimator bit-exact", _YES_OR_NO,
           "whether the decimator's RTL gives the model's codes"),
    Metric("controller_bit_exact", "Controller bit-exact", _YES_OR_NO,
           "whether the ADC controller's RTL gives the model's codes"),
    Metric("handshake", "Handshake", _YES_OR_NO, "whether it keeps the rules of valid and ready"),
    Metric("repeatable", "Repeatable", _YES_OR_NO,
           "whether codes that come in pieces give the same output"),
    Metric("within_tolerance", "Within tolerance", _YES_OR_NO,
           "whether each of its words is near enough to the model's"),
    Metric("stable", "Stable", _YES_OR_NO, "whether its rounded poles lie within the unit circle"),
    Metric("decodes", "Decodes", _YES_OR_NO, "whether its decoder reads its bytes"),
    Metric("responds", "Responds", _YES_OR_NO, "whether the circuit's gain is at least 0.001"),
    Metric("captured", "Captured", _YES_OR_NO, "whether the board sent a usable recording"),
    Metric("in_suite", "In the suite", _YES_OR_NO, "whether the suite has this baseline's run"),
    Metric("in_baseline", "In the baseline", _YES_OR_NO, "whether the baseline has this run"),
    Metric("baseline_drifts", "Drifts from the baseline", "", "the figures that moved too far"),
    Metric("bytes", "Output", "bytes", "all that it put out"),
    Metric("worst_block_percent", "Slowest block", "%", "its cycles, as a share of its deadline"),
    Metric("cycles_per_sample", "Cycles per sample", "", "clock cycles, on average"),
    Metric("worst_sample_cycles", "Slowest sample", "cycles", ""),
    Metric("worst_block_cycles", "Slowest block", "cycles", ""),
    Metric("deadline_cycles", "Deadline", "cycles", "the length of the slowest block's signal"),
    Metric("stack_bytes", "Stack", "bytes", "the stack's high-water mark"),
    Metric("ram_bytes", "RAM", "bytes", "data, stack, heap and workspace together"),
    Metric("flash_bytes", "Flash", "bytes", "the size of the whole program"),
    Metric("luts", "LUTs", "", "the design's look-up tables, after mapping"),
    Metric("block_rams", "Block RAMs", "", "the design's block RAMs, after mapping"),
    Metric("max_clock_mhz", "Fastest clock", "MHz", "from nextpnr's timing"),
)
# fmt: on


def describe(run: RunResult, name: str) -> Metric:
    """A name such as `hdl.luts` or `monitor.gain` starts with its target or its profile."""
    if name in run.declared:
        return run.declared[name]
    owner, _, figure = name.rpartition(".")
    if owner == "budget":
        meaning = "what this stage adds, as a share of the clean input, in band"
        return Metric(name, f"Error budget: {figure.replace('_', ' ')}", "%", meaning, "lower")
    known = run.declared.get(figure) or _OTHER_FIGURES.get(figure)
    known = known or Metric(figure, figure.replace("_", " ").capitalize(), "", "")
    return replace(known, name=name, label=f"{known.label} ({owner})" if owner else known.label)


def is_yes_or_no(metric: Metric) -> bool:
    return metric.unit == _YES_OR_NO


def heading(metric: Metric) -> str:
    """Its unit never stands alone on a line."""
    return metric.heading.replace(", ", ",\N{NO-BREAK SPACE}")


def quantity(value: Value | str | None, metric: Metric) -> str:
    if value is None or isinstance(value, Undefined):
        return "undefined"
    if is_yes_or_no(metric):
        return format_figure(bool(value))
    return f"{format_figure(value)}\N{NO-BREAK SPACE}{metric.unit}".rstrip()


def measured(check: Check, metric: Metric) -> str:
    is_number = check.margin is not None and not is_yes_or_no(metric)
    return quantity(check.shown if is_number else check.value, metric)


def limit(check: Check, metric: Metric) -> str:
    if is_yes_or_no(metric) and check.min == 1:
        return "yes"
    unit = "" if is_yes_or_no(metric) else metric.unit
    if unit == "bytes" and check.limit.endswith(" 1"):
        unit = "byte"
    return f"{check.limit}\N{NO-BREAK SPACE}{unit}".rstrip()


def sentence(text: str) -> str:
    """With a full stop. Only a plain word gets a capital, since a name must keep its spelling."""
    first = text.partition(" ")[0]
    is_plain = first.isalpha() and first.islower() and first not in _NAMES
    return (text[0].upper() + text[1:] if is_plain else text).removesuffix(".") + "."


def clock(at_s: float) -> str:
    """Past an hour, also as a clock shows it."""
    minutes, seconds = divmod(int(at_s), 60)
    long = f" ({minutes // 60}:{minutes % 60:02}:{seconds:02})" * (at_s >= _HOUR_S)
    return f"{at_s:,.2f}\N{NO-BREAK SPACE}s{long}"


def spare_percent(check: Check) -> float | None:
    """The margin, as a share of the nearer limit. A limit of 0 has no shares."""
    if (value := number_or_none(check.value)) is None or check.margin is None:
        return None
    limits = (each for each in (check.min, check.max) if each is not None)
    nearer = min(limits, key=lambda each: abs(each - value))
    return 100 * check.margin / abs(nearer) if nearer else None


def nearest_check(run: RunResult) -> Check | None:
    """Of those that pass. One that sits on a whole number, as the ADC's width does, is a choice."""
    spare = {
        check: percent
        for check in run.checks
        if check.passed and (percent := spare_percent(check)) is not None
        if percent or not float(number_or_none(check.value) or 0).is_integer()
    }
    return min(spare, key=spare.__getitem__, default=None)


def gauge(check: Check, *others: float) -> list[float]:
    """Where the allowed range starts and ends on a scale of 100, then the value and `others`."""
    values = [number_or_none(check.value) or 0.0, *others]
    marks = [*values, *(each for each in (check.min, check.max) if each is not None)]
    if check.min is None or check.max is None:
        marks.append(0)
    low, span = min(marks), max(marks) - min(marks)

    def place(value: float) -> float:
        return round(12 + 76 * (value - low) / span, 1) if span else 50

    start = 0 if check.min is None else place(check.min)
    return [start, 100 if check.max is None else place(check.max), *map(place, values)]

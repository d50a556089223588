"use strict";
// The uPlot charts of a scope: a lane for each stage, and the spectra.

const FAINT = "#5d6873", GRID = "#e8ebee", RED = "#c62828", AXIS_WIDTH = 52, HOUR_S = 3600, SHOWN_DECADES = 5;
const TIME_STEPS_S = [1e-4, 1e-3, 0.01, 0.1, 1].flatMap((decade) => [1, 2, 5].map((n) => +(n * decade).toPrecision(1)))
  .concat([10, 30, 60, 120, 300, 600, 1800], [1, 2, 3, 6, 12, 24, 48].map((hours) => hours * HOUR_S));

const short = (value) => (value && Math.abs(value) < 1e-3 ? (+value.toPrecision(3)).toExponential() : String(+value.toPrecision(10)));
const axis = (options) => ({
  stroke: FAINT, font: "11px system-ui, sans-serif", grid: { stroke: GRID, width: 1 }, ticks: { show: false }, gap: 4, ...options,
});

function clock(seconds) {
  const [time, fraction] = new Date(Math.round(seconds * 1000)).toISOString().slice(13, 23).split(".");
  return Math.floor(seconds / HOUR_S) + time + `.${fraction}`.replace(/\.?0+$/, "");
}

function chart(parent, options) {
  const plot = new uPlot({ width: parent.clientWidth, padding: [6, 26, 6, 0], ...options }, options.series.map(() => []), parent);
  plot.root.querySelector(".u-title").after(plot.root.querySelector(".u-legend"));
  plot.hooks.setCursor = [() => plot.root.classList.toggle("pointed", plot.cursor.left >= 0)];
  return plot;
}

class LaneChart {
  // `firstTrace` counts over the traces of all lanes.
  constructor(scope, lane, firstTrace, isLast) {
    Object.assign(this, { scope, lane, view: { points: [], boxes: [] } });
    this.traces = lane.traces.map((_, n) => firstTrace + n);
    const timeLabel = (time) => (scope.duration >= HOUR_S ? clock(time) : `${short(time)} s`);
    this.plot = chart(scope.root.querySelector(".lanes"), {
      title: lane.title,
      height: (lane.is_logic ? 44 : firstTrace ? 112 : 220) + 24 * isLast,
      scales: { x: { time: false, range: () => [scope.from, scope.to] }, y: { range: () => this.range() } },
      axes: [
        axis({ size: 24 * isLast, space: 80, incrs: TIME_STEPS_S, values: (_, times) => times.map((t) => (isLast ? timeLabel(t) : "")) }),
        axis({ size: scope.axisWidth, space: 22, values: (_, values) => values.map((v) => (lane.is_logic && v % 1 ? "" : short(v))) }),
      ],
      series: [
        { label: "Time", value: (_, time) => `${time.toFixed(scope.timeDecimals)} s` },
        ...lane.traces.map(({ label, colour }, n) => ({
          label: lane.traces[1] ? label : " ",
          ...(lane.traces[1] && !n ? { stroke: `${colour}70`, width: 3 } : { stroke: colour, width: 1 }),
          paths: lane.is_logic ? uPlot.paths.stepped({ align: 1 }) : undefined,
          points: { show: () => !lane.is_logic && this.isSparse(), size: 4, fill: colour },
          value: (_, __, ___, index) => this.reading(this.view.points[index], firstTrace + n),
        })),
      ],
      cursor: { y: false, sync: { key: scope.id }, drag: { setScale: false, dist: 4 }, bind: { dblclick: () => () => scope.show(0, Infinity) } },
      hooks: { drawAxes: [() => this.drawBoxes()], draw: [() => this.drawMarks()], setSelect: [() => this.zoomToSelection()] },
    });
  }

  show(view, times) {
    this.view = view;
    const line = (trace) => view.points.map(({ arrays, at }) => (arrays && !Number.isNaN(arrays[trace][at]) ? arrays[trace][at] : null));
    this.plot.setData([times, ...this.traces.map(line)]);
  }

  get shownTraces() { return this.traces.filter((_, n) => this.plot?.series[n + 1].show); }

  isSparse() { return (this.scope.to - this.scope.from) * this.scope.data.rate_hz < this.plot.width / 7; }

  range() {
    let low = Infinity, high = -Infinity;
    for (const trace of this.shownTraces) {
      for (const { arrays, at, extremes } of this.view.points) {
        const least = arrays ? arrays[trace][at] : extremes[trace]?.low, most = arrays ? least : extremes[trace]?.high;
        if (least < low) low = least;
        if (most > high) high = most;
      }
    }
    if (low > high) return [0, 1];
    if (this.lane.is_logic) [low, high] = [Math.min(low, 0), Math.max(high, 1)];
    const margin = 0.06 * (high - low) || 1;
    return [low - margin, high + margin];
  }

  reading(point, trace) {
    const box = point?.extremes?.[trace], samples = point?.arrays?.[trace];
    if (box) return `${box.low.toFixed(box.decimals)} to ${box.high.toFixed(box.decimals)} ${this.lane.unit}`;
    const value = samples?.[point.at];
    return Number.isFinite(value) ? `${value.toFixed(samples.decimals)} ${this.lane.unit}` : "no sample";
  }

  xOf(time) { return Math.round(this.plot.valToPos(time, "x", true)); }
  yOf(value) { return Math.round(this.plot.valToPos(value, "y", true)); }

  within(draw) {
    const { ctx: pen, bbox } = this.plot;
    pen.save();
    pen.beginPath();
    pen.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    pen.clip();
    draw(pen, bbox);
    pen.restore();
  }

  // Extremes say nothing of the shape between them, so they are never joined by a line.
  drawBoxes() {
    const edge = (sample) => this.xOf((sample - 0.5) / this.scope.data.rate_hz);
    this.within((pen) => {
      for (const trace of this.shownTraces) {
        pen.fillStyle = this.lane.traces[trace - this.traces[0]].colour + (this.view.isFar ? "99" : "38");
        for (const { first, stop, extremes: { [trace]: box } } of this.view.boxes) {
          if (box) pen.fillRect(edge(first), this.yOf(box.high) - 1, edge(stop) - edge(first), this.yOf(box.low) - this.yOf(box.high) + 2);
        }
      }
    });
  }

  drawMarks() {
    const ratio = devicePixelRatio;
    this.within((pen, { left, top, width, height }) => {
      Object.assign(pen, { fillStyle: RED, strokeStyle: "#fff", lineWidth: 4 * ratio, font: `${11 * ratio}px system-ui, sans-serif`, textBaseline: "top" });
      const label = (text, x, y) => {
        pen.textAlign = x > left + width / 2 ? "right" : "left";
        for (const paint of ["strokeText", "fillText"]) pen[paint](text, x + (pen.textAlign === "left" ? 5 : -5) * ratio, y + 3 * ratio);
      };
      for (const rail of this.lane.rails.filter((value) => value > this.plot.scales.y.min && value < this.plot.scales.y.max)) {
        pen.fillRect(left, this.yOf(rail), width, ratio);
        label(`the ADC's limit, ${+rail.toPrecision(4)} ${this.lane.unit}`, left + width, Math.min(this.yOf(rail), top + height - 24 * ratio));
      }
      this.scope.lead?.failures.filter(([time]) => time >= this.scope.from && time <= this.scope.to).forEach(([time, what], n) => {
        for (let y = top; y < top + height; y += 7 * ratio) pen.fillRect(this.xOf(time), y, ratio, 3 * ratio);
        if (!this.traces[0]) label(what, this.xOf(time), top + 14 * ratio * n);
      });
    });
  }

  zoomToSelection() {
    const { left, width } = this.plot.select;
    if (width > 0) this.scope.show(this.plot.posToVal(left, "x"), this.plot.posToVal(left + width, "x"));
  }
}

// Its values are logarithms.
function spectraChart(parent, { unit, traces }) {
  const power = (logarithm, digits) => short(+(10 ** logarithm).toPrecision(digits));
  return chart(parent, {
    title: `Spectral density${unit.startsWith("µV") ? " at the input" : ""}, ${unit}`,
    height: 250,
    scales: { x: { time: false }, y: { range: (_, low, high) => [Math.floor(Math.max(low, high - SHOWN_DECADES)), Math.floor(high) + 1] } },
    axes: [
      axis({ size: 24, space: 70, values: (_, values) => values.map((hz) => `${short(hz)} Hz`) }),
      axis({ size: AXIS_WIDTH, space: 20, incrs: [1, 2, 5, 10], values: (_, values) => values.map((value) => power(value, 1)) }),
    ],
    series: [
      { label: "Frequency", value: (_, hz) => `${hz.toFixed(1)} Hz` },
      ...traces.map(({ label, colour }) => ({ label, stroke: colour, points: { show: false }, value: (_, value) => (value === null ? "none" : power(value, 2)) })),
    ],
    cursor: { y: false },
  });
}

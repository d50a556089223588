"use strict";
// A run's signals on one time axis: which lead and which stretch are shown, and the controls.

const FEWEST_SAMPLES = 8, PIXELS_PER_S = 100, SHORTEST_OPENING_S = 4;

class Scope {
  constructor(root) {
    this.root = root;
    this.id = root.closest(".run").id;
    this.data = JSON.parse(this.find("script").textContent);
    this.duration = this.data.samples / this.data.rate_hz;
    this.timeDecimals = Math.max(Math.ceil(Math.log10(this.data.rate_hz)), 3);
    [this.from, this.to] = [0, this.duration];
    this.axisWidth = Math.max(AXIS_WIDTH, 8 * String(2 ** this.data.bits).length + 12);
    let traces = 0;
    this.lanes = this.data.lanes.map((lane, n, all) => new LaneChart(this, lane, (traces += lane.traces.length) - lane.traces.length, n === all.length - 1));
    this.spectra = this.data.spectra && spectraChart(this.find(".spectra"), this.data.spectra);
    this.listen();
    this.choose(0);
    this.goTo(this.lead.failures[0]?.[0] ?? this.lead.worst_s ?? 0);
  }

  find(selector) { return this.root.querySelector(selector); }

  listen() {
    this.find("select").onchange = ({ target }) => {
      this.choose(target.selectedIndex);
      this.show(this.from, this.to);
    };
    for (const button of this.root.querySelectorAll("[data-zoom], [data-pan]")) {
      button.onclick = () => {
        const span = Math.min((this.to - this.from) * (button.dataset.zoom ?? 1), this.duration);
        const middle = (this.from + this.to) / 2 + span * (button.dataset.pan ?? 0);
        this.show(middle - span / 2, middle + span / 2);
      };
    }
    this.find(".worst").onclick = () => this.goTo(this.lead.worst_s);
    this.find(".map").onclick = ({ clientX, currentTarget }) => {
      const { left, width } = currentTarget.getBoundingClientRect();
      this.goTo(this.nearestKept(((clientX - left) / width) * this.duration));
    };
    new ResizeObserver(() => requestAnimationFrame(() => this.resize())).observe(this.root);
  }

  resize() {
    const width = this.root.clientWidth, plots = [...this.lanes.map((lane) => lane.plot), this.spectra || []].flat();
    if (!width || width === plots[0].width) return;
    for (const plot of plots) plot.setSize({ width, height: plot.height });
    this.show(this.from, this.to);
  }

  choose(number) {
    const { samples, rate_hz, spectra } = this.data;
    const lead = (this.lead = this.data.leads[number]);
    this.record = new LeadRecord(this.data, lead);
    this.find("select").selectedIndex = number;
    this.find(".lead").textContent = this.find("select").hidden ? "" : `Lead ${lead.name}, `;
    this.find(".worst").hidden = lead.worst_s === null;
    this.window = mapMark("window", 0, 1);
    this.find(".map").replaceChildren(
      ...this.record.kept.map(([first, stop]) => mapMark("kept", first / samples, stop / samples)),
      ...lead.failures.map(([time]) => mapMark("failure", (time * rate_hz) / samples)),
      this.window,
    );
    if (!spectra) return;
    this.record.arrays(lead.spectra).then((arrays) => {
      const lines = arrays.map((values) => Array.from(values, (value) => (Number.isNaN(value) ? null : value)));
      if (lead === this.lead) this.spectra.setData([lines[0].map((_, n) => (n + 1) * spectra.step_hz), ...lines]);
    });
  }

  get keptTimes() { return this.record.kept.map((stretch) => stretch.map((sample) => sample / this.data.rate_hz)); }

  nearestKept(time) {
    const nearest = this.keptTimes.map(([from, to]) => Math.min(Math.max(time, from), to));
    return nearest.reduce((a, b) => (Math.abs(a - time) <= Math.abs(b - time) ? a : b));
  }

  // Some seconds from just before `time`, within the stretch of samples that holds it.
  goTo(time) {
    const [start, end] = this.keptTimes.find(([from, to]) => from <= time && time <= to) ?? [0, this.duration];
    const span = Math.min(Math.max(Math.round(this.root.clientWidth / PIXELS_PER_S), SHORTEST_OPENING_S), end - start);
    const from = Math.min(Math.max(time - span / 4, start), end - span);
    return this.show(from, from + span);
  }

  async show(from, to) {
    const { rate_hz, samples } = this.data;
    const span = Math.min(Math.max(to - from, FEWEST_SAMPLES / rate_hz), this.duration);
    this.from = Math.min(Math.max(from, 0), this.duration - span);
    this.to = this.from + span;
    const first = Math.floor(this.from * rate_hz + 1e-3), stop = Math.min(Math.ceil(this.to * rate_hz - 1e-3), samples);
    const asked = (this.asked = this.record.view(first, stop, Math.max(this.root.clientWidth - this.axisWidth, 1)));
    const view = await asked;
    if (asked !== this.asked) return;
    const times = view.points.map((point) => point.sample / rate_hz);
    for (const lane of this.lanes) {
      lane.plot.setSelect({ width: 0, height: 0 }, false);
      lane.show(view, times);
    }
    this.window.replaceWith((this.window = mapMark("window", this.from / this.duration, this.to / this.duration)));
    this.find("output").value = `${this.from.toFixed(3)} to ${this.to.toFixed(3)} s.`;
    this.find(".resolution").textContent = this.resolution(view);
  }

  resolution({ boxes, boxSamples, isFar }) {
    const { rate_hz, samples } = this.data, kept = this.record.kept.reduce((sum, [first, stop]) => sum + stop - first, 0);
    if (!boxes.length) return `Every sample is shown, at ${+rate_hz.toPrecision(6)} Hz.`;
    const shaded = `Shading spans the lowest to the highest value of each ${+(boxSamples / rate_hz).toPrecision(2)} s.`;
    if (kept === samples) return `${shaded} Zoom in for every sample.`;
    const share = `${Math.round(kept / rate_hz).toLocaleString("en")} s of this record`;
    return `${shaded}${isFar ? "" : " Lines are samples."} The page keeps every sample of ${share}: click a dark part of the bar above.`;
  }
}

function mapMark(kind, from, to = from) {
  const mark = Object.assign(document.createElement("span"), { className: kind });
  Object.assign(mark.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
  return mark;
}

// A scope is built only once its run is shown.
function scopeOf(run) {
  const root = run.querySelector(".scope");
  return root && (root.scope ??= new Scope(root));
}

function showMoment(run, link) {
  const scope = scopeOf(run), number = scope.data.leads.findIndex((lead) => lead.index === +link.dataset.lead);
  if (number >= 0) scope.choose(number);
  scope.goTo(+link.dataset.atS);
  scope.root.scrollIntoView();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-at-s]"), run = link?.closest(".run");
  if (run) {
    event.preventDefault();
    showMoment(run, link);
  } else if (link) { // in a suite's list, where it first opens its run
    addEventListener("shown", ({ target }) => link.hash === location.hash && showMoment(target, link), { once: true });
  }
});
document.addEventListener("shown", ({ target }) => scopeOf(target));
document.querySelectorAll("main > .run").forEach(scopeOf);

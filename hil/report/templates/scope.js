"use strict";
// A row per stage on one time axis. Each trace arrives as deflated 16-bit steps: see traces.py.

const ROW = 112, LEFT = 64, RIGHT = 10, TITLE = 22, AXIS = 26, OPENING_S = 10;

async function unpack(trace) {
  const packed = Uint8Array.from(atob(trace.data), (c) => c.charCodeAt(0));
  const inflating = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(inflating).arrayBuffer());
  const values = new Float64Array(bytes.length / 2);
  let level = 0;
  for (let n = 0; n < values.length; n++) {
    const folded = bytes[n] | (bytes[values.length + n] << 8);
    level += (folded >> 1) ^ -(folded & 1);
    values[n] = trace.lowest + level * trace.step;
  }
  return { ...trace, values };
}

function ticks(low, high, most) {
  const rough = (high - low) / most, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, n) => Number(((first + n) * step).toPrecision(10)));
}

class Scope {
  constructor(root) {
    this.root = root;
    this.data = JSON.parse(root.querySelector("script").textContent);
    this.canvas = root.querySelector("canvas");
    this.duration = this.data.duration_s;
    this.rows = [];
    this.listen();
    this.choose(0).then(() => this.show(0, Math.min(OPENING_S, this.duration)));
  }

  listen() {
    const select = this.root.querySelector("select");
    this.data.leads.forEach((lead) => select.add(new Option(lead.name)));
    select.onchange = () => this.choose(select.selectedIndex).then(() => this.draw());
    for (const button of this.root.querySelectorAll("button")) {
      button.onclick = () => {
        const span = Math.min((this.to - this.from) * (button.dataset.zoom ?? 1), this.duration);
        const middle = (this.from + this.to) / 2 + span * (button.dataset.pan ?? 0);
        this.show(middle - span / 2, middle + span / 2);
      };
    }
    this.canvas.onpointerdown = (event) => {
      this.drag = [event.offsetX, event.offsetX];
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onpointermove = (event) => {
      if (!this.drag) return;
      this.drag[1] = event.offsetX;
      this.draw();
    };
    this.canvas.onpointerup = this.canvas.onpointercancel = () => {
      const [left, right] = (this.drag ?? [0, 0]).sort((a, b) => a - b);
      this.drag = null;
      if (right - left > 4) this.show(this.timeAt(left), this.timeAt(right));
      else this.draw();
    };
    this.canvas.ondblclick = () => this.show(0, this.duration);
    new ResizeObserver(() => requestAnimationFrame(() => this.draw())).observe(this.root);
  }

  async choose(lead) {
    this.rows = await Promise.all(this.data.leads[lead].traces.map(unpack));
  }

  show(from, to) {
    const span = Math.min(Math.max(to - from, 8 / this.data.points_per_s), this.duration);
    this.from = Math.min(Math.max(from, 0), this.duration - span);
    this.to = this.from + span;
    this.root.querySelector("output").value = `${this.from.toFixed(3)} to ${this.to.toFixed(3)} s.`;
    this.draw();
  }

  get width() { return this.root.clientWidth - LEFT - RIGHT; }
  timeAt(x) { return this.from + ((x - LEFT) / this.width) * (this.to - this.from); }
  xAt(time) { return LEFT + ((time - this.from) / (this.to - this.from)) * this.width; }

  draw() {
    if (this.to === undefined || this.width <= 0) return;
    const height = this.rows.length * ROW, ratio = window.devicePixelRatio;
    this.canvas.width = this.root.clientWidth * ratio;
    this.canvas.height = (height + AXIS) * ratio;
    const pen = this.canvas.getContext("2d");
    pen.scale(ratio, ratio);
    pen.font = "12px system-ui, sans-serif";
    pen.textBaseline = "middle";
    pen.textAlign = "center";
    for (const time of ticks(this.from, this.to, Math.max(this.width / 90, 2))) {
      pen.fillStyle = "#e8ebee";
      this.rows.forEach((_, n) => pen.fillRect(this.xAt(time), n * ROW + TITLE, 1, ROW - TITLE));
      pen.fillStyle = "#5d6873";
      pen.fillText(`${time} s`, Math.min(this.xAt(time), LEFT + this.width - 12), height + AXIS / 2);
    }
    this.rows.forEach((row, n) => this.drawRow(pen, row, n * ROW));
    if (this.drag) {
      pen.fillStyle = "#1f6fb233";
      pen.fillRect(this.drag[0], 0, this.drag[1] - this.drag[0], height);
    }
  }

  drawRow(pen, row, top) {
    const rate = this.data.points_per_s, first = Math.ceil(this.from * rate);
    const values = row.values.subarray(first, Math.floor(this.to * rate) + 1);
    let low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
    const margin = 0.06 * (high - low) || row.step;
    low -= margin;
    high += margin;
    const yAt = (value) => top + ROW - ((value - low) / (high - low)) * (ROW - TITLE);

    pen.textAlign = "right";
    for (const value of ticks(low, high, 4)) {
      pen.fillStyle = "#e8ebee";
      pen.fillRect(LEFT, yAt(value), this.width, 1);
      pen.fillStyle = "#5d6873";
      pen.fillText(value, LEFT - 6, yAt(value));
    }
    pen.textAlign = "left";
    pen.fillStyle = "#1c242c";
    pen.fillText(row.title, LEFT, top + TITLE / 2 + 2);
    pen.fillStyle = "#c62828";
    for (const limit of row.limits.filter((value) => low < value && value < high)) {
      pen.fillRect(LEFT, yAt(limit), this.width, 1);
    }

    // Several points to a pixel are drawn as their extremes, so that no peak is lost.
    const stride = Math.ceil(values.length / this.width / 2);
    pen.beginPath();
    for (let n = 0; n < values.length; n += stride) {
      const some = values.subarray(n, n + stride), x = this.xAt((first + n) / rate);
      pen.lineTo(x, yAt(Math.min(...some)));
      if (stride > 1) pen.lineTo(x, yAt(Math.max(...some)));
    }
    pen.strokeStyle = row.colour;
    pen.lineJoin = "round";
    pen.stroke();
  }
}

// A scope unpacks its data only once the run that holds it has been opened.
for (const root of document.querySelectorAll(".scope")) {
  const run = root.closest("details");
  if (!run || run.open) new Scope(root);
  else run.addEventListener("toggle", () => new Scope(root), { once: true });
}

"use strict";
// One lead's data, as scope.py packs it: an overview of extremes, and pieces with every sample.

const MOST_SAMPLES_PER_PIXEL = 100;

class LeadRecord {
  constructor(scope, lead) {
    Object.assign(this, { scope, lead, unpacked: new Map() });
    this.kept = []; // [first, stop) of each unbroken stretch of samples
    for (const number of Object.keys(lead.pieces).map(Number)) {
      const first = number * scope.piece, stop = Math.min(first + scope.piece, scope.samples);
      if (this.kept.at(-1)?.[1] === first) this.kept.at(-1)[1] = stop;
      else this.kept.push([first, stop]);
    }
  }

  arrays(packed) {
    if (!this.unpacked.has(packed)) this.unpacked.set(packed, unpackArrays(packed));
    return this.unpacked.get(packed);
  }

  // The points to draw: a sample has `arrays` and its index `at` in them, and a box has extremes.
  async view(first, stop, pixels) {
    const { piece, stride } = this.scope, perPixel = (stop - first) / pixels;
    const isFar = perPixel > Math.max(stride, MOST_SAMPLES_PER_PIXEL);
    const boxSamples = stride * Math.ceil(perPixel / stride);
    const numbers = isFar ? [] : Object.keys(this.lead.pieces).filter((n) => n * piece < stop && (+n + 1) * piece > first);
    const pieces = await Promise.all(numbers.map((n) => this.arrays(this.lead.pieces[n])));
    const points = [];
    let next = first;
    const boxUpTo = async (end) => {
      const overview = next < end && (await this.arrays(this.lead.overview));
      while (next < end) {
        const boxStop = Math.min((Math.floor(next / boxSamples) + 1) * boxSamples, end);
        points.push(this.box(overview, next, boxStop));
        next = boxStop;
      }
    };
    for (const [n, arrays] of pieces.entries()) {
      const start = numbers[n] * piece, end = Math.min(start + arrays[0].length, stop);
      await boxUpTo(start);
      for (; next < end; next++) points.push({ sample: next, arrays, at: next - start });
    }
    await boxUpTo(stop);
    return { points, boxes: points.filter((point) => point.extremes), boxSamples, isFar };
  }

  box(overview, first, stop) {
    const from = Math.floor(first / this.scope.stride), to = Math.ceil(stop / this.scope.stride);
    const extremes = [];
    for (let n = 0; n < overview.length; n += 2) {
      let low = Infinity, high = -Infinity;
      for (let at = from; at < to; at++) {
        if (overview[n][at] < low) low = overview[n][at];
        if (overview[n + 1][at] > high) high = overview[n + 1][at];
      }
      extremes.push(low <= high ? { low, high, decimals: overview[n].decimals } : null);
    }
    return { sample: (first + stop - 1) / 2, first, stop, extremes };
  }
}

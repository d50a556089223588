"use strict";
// Undoes packing.py.

function inflated(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")));
}

// Each array gets `decimals`: as many as its values are known to.
async function unpackArrays({ scales, data }) {
  const bytes = new Uint8Array(await inflated(data).arrayBuffer()), plane = bytes.length / 4;
  let at = 0;
  return scales.map(([count, lowest, step]) => {
    const values = new Float64Array(count);
    for (let n = 0, level = 0; n < count; n++, at++) {
      const folded = bytes[at] | (bytes[plane + at] << 8) | (bytes[2 * plane + at] << 16) | (bytes[3 * plane + at] << 24);
      level = (level + ((folded >>> 1) ^ -(folded & 1))) | 0;
      values[n] = level ? lowest + ((level - 1) >>> 0) * step : NaN;
    }
    values.decimals = Math.min(Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0), 7);
    return values;
  });
}

// From values to pixels, ticks and colours.

const VIRIDIS = [
  [68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140],
  [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37],
];

const range = (count) => Array.from({ length: count }, (_, k) => k);

function viridis(share) {
  const place = Math.min(Math.max(share, 0), 1) * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(place), VIRIDIS.length - 2);
  const mix = (low, k) => Math.round(low + (VIRIDIS[below + 1][k] - low) * (place - below));
  return `rgb(${VIRIDIS[below].map(mix)})`;
}

function pickColour(index, count) {
  return count <= PALETTE.length ? PALETTE[index] : viridis((0.9 * index) / (count - 1));
}

function formatNumber(value, digits = 6) {
  if (value === Infinity) return "∞";
  const rounded = Number(value.toPrecision(digits));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5);
  return isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

function listLinearTicks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 6.5);
  const first = Math.ceil(low / step - 1e-6);
  return range(Math.floor(high / step + 1e-6) - first + 1).map((k) => (first + k) * step);
}

function listLogTicks(low, high) {
  const first = Math.floor(Math.log10(low));
  const decades = Math.ceil(Math.log10(high)) - first;
  const factors = high / low < 200 ? [1, 2, 5] : [1];
  const ticks = range(decades + 1)
    .filter((k) => (first + k) % Math.ceil(decades / 7) === 0)
    .flatMap((k) => factors.map((factor) => factor * 10 ** (first + k)))
    .filter((tick) => tick >= low * 0.9999 && tick <= high * 1.0001);
  return ticks.length > 1 ? ticks : listLinearTicks(low, high).filter((tick) => tick > 0);
}

// `place` gives a value's pixel between `from` and `to`, or NaN if the axis has no place for it.
// With `names`, the values are their indices. Infinity gets a tick past the largest other value.
function makeScale(values, { log = false, names = null, margin = 0.04 }, from, to) {
  if (names) {
    const place = (index) => from + ((index + 0.5) / names.length) * (to - from);
    return { place, ticks: names.map((text, index) => [place(index), text]) };
  }
  const usable = values.filter((value) => Number.isFinite(value) && (!log || value > 0));
  let low = usable.reduce((a, b) => Math.min(a, b), usable[0] ?? 1);
  let high = usable.reduce((a, b) => Math.max(a, b), low);
  if (high - low <= 1e-6 * Math.abs(high)) {
    [low, high] = log ? [low / 2, high * 2] : [low - 0.1, high + 0.1];
  }
  const warp = log ? (value) => (value > 0 ? Math.log(value) : NaN) : (value) => value;
  const ticks = (log ? listLogTicks : listLinearTicks)(low, high);
  const start = warp(low);
  let end = warp(high);
  if (values.includes(Infinity)) {
    end += (end - start) / 4;
    ticks.push(Infinity);
  }
  const place = (value) => {
    const share = ((value === Infinity ? end : warp(value)) - start) / (end - start);
    return from + (margin + share * (1 - 2 * margin)) * (to - from);
  };
  return { place, ticks: ticks.map((tick) => [place(tick), formatNumber(tick)]) };
}

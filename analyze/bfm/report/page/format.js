// Sizes and times as text, by the rules of bfm/units.py, and the ticks of both axes.

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

function formatSize(bytes) {
  let value = Math.abs(bytes);
  let unit = 0;
  while (value >= 999.5 && unit < SIZE_UNITS.length - 1) {
    value /= 1024;
    unit += 1;
  }
  const digits = unit === 0 || value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2;
  return `${bytes < 0 ? "-" : ""}${value.toFixed(digits)} ${SIZE_UNITS[unit]}`;
}

function formatChange(bytes) {
  return (bytes > 0 ? "+" : "") + formatSize(bytes);
}

function formatShare(part, whole) {
  const percent = whole > 0 ? (100 * part) / whole : 0;
  return `${percent.toFixed(percent >= 9.95 ? 0 : 1)}%`;
}

// With enough decimals to tell apart two instants that lie `step` seconds from each other.
function formatTime(seconds, step) {
  const decimals = Math.min(6, Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)));
  const rounded = Number(seconds.toFixed(decimals));
  if (rounded < 60) {
    return `${rounded.toFixed(decimals)}s`;
  }
  const pad = (text) => (Number(text) < 10 ? `0${text}` : `${text}`);
  const minutes = Math.floor(rounded / 60);
  const rest = pad((rounded % 60).toFixed(decimals));
  return minutes < 60
    ? `${minutes}:${rest}`
    : `${Math.floor(minutes / 60)}:${pad(minutes % 60)}:${rest}`;
}

function sizeAxis(scale, count) {
  const top = scale.domain()[1];
  const power = Math.max(0, Math.floor(Math.log2(top / 2) / 10));
  const unit = 1024 ** power;
  const ticks = d3.ticks(0, top / unit, count).map((tick) => tick * unit);
  return d3
    .axisLeft(scale)
    .tickValues(ticks.filter((tick) => power > 0 || Number.isInteger(tick)))
    .tickFormat((tick) => (tick ? `${Number((tick / unit).toFixed(2))} ${SIZE_UNITS[power]}` : "0"));
}

function timeAxis(scale, count) {
  const [start, end] = scale.domain();
  const unit = [3600, 60].find((seconds) => (end - start) / count > seconds * 0.7) || 1;
  const step = d3.tickStep(start / unit, end / unit, count) * unit;
  return d3
    .axisBottom(scale)
    .tickValues(d3.ticks(start / unit, end / unit, count).map((tick) => tick * unit))
    .tickFormat((tick) => formatTime(tick, step));
}

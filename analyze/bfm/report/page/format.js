// Sizes and times as text, by the rules of bfm/units.py, and the ticks of both axes.

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

// A value that lies exactly halfway goes to the even digit, as in C and Python.
function fixed(value, decimals) {
  const isHalfway = (value * 2 ** (decimals + 1)) % 2 === 1;
  const scale = 10 ** decimals;
  return (isHalfway ? (2 * Math.round((value * scale) / 2)) / scale : value).toFixed(decimals);
}

function decimalsForThreeDigits(value) {
  return value < 9.995 ? 2 : value < 99.95 ? 1 : 0;
}

function formatSize(bytes) {
  let value = Math.abs(bytes);
  let unit = 0;
  while (value >= 999.5 && unit < SIZE_UNITS.length - 1) {
    value /= 1024;
    unit += 1;
  }
  const decimals = unit === 0 ? 0 : decimalsForThreeDigits(value);
  return `${bytes < 0 ? "-" : ""}${fixed(value, decimals)} ${SIZE_UNITS[unit]}`;
}

function formatChange(bytes) {
  return (bytes > 0 ? "+" : "") + formatSize(bytes);
}

function formatShare(part, whole) {
  const percent = whole > 0 ? (100 * part) / whole : 0;
  return `${percent.toFixed(percent >= 9.95 ? 0 : 1)}%`;
}

// The seconds between two times that read differently, at three digits.
function usualStep(seconds) {
  if (seconds < 0.9995) {
    return 10 ** -decimalsForThreeDigits(seconds * 1000) / 1000;
  }
  return seconds < 59.95 ? 10 ** -decimalsForThreeDigits(seconds) : seconds < 86399.5 ? 1 : 60;
}

// With enough digits to tell apart two instants that lie `step` seconds from each other.
function formatTime(seconds, step = usualStep(seconds)) {
  const decimals = Math.min(6, Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)));
  const rounded = Number(seconds.toFixed(decimals));
  if (seconds === 0) {
    return "0s";
  }
  if (rounded < 1) {
    return `${fixed(seconds * 1000, Math.max(0, decimals - 3))}ms`;
  }
  if (rounded < 60) {
    return `${fixed(seconds, decimals)}s`;
  }
  const pad = (text) => (Number(text) < 10 ? `0${text}` : `${text}`);
  const [days, hours, minutes] = [rounded / 86400, (rounded / 3600) % 24, (rounded / 60) % 60].map(
    Math.floor,
  );
  const rest = `${pad((rounded % 60).toFixed(decimals))}s`;
  if (days) {
    return `${days}d${pad(hours)}h${pad(minutes)}m${step < 60 ? rest : ""}`;
  }
  return hours ? `${hours}h${pad(minutes)}m${rest}` : `${minutes}m${rest}`;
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

// The report's data, as bfm/report/content.py writes it. Names reach the page only through
// textContent and attributes, never as markup.

const report = JSON.parse(document.getElementById("data").textContent);
const times = report.times;
const LAST = times.length - 1;
const START = times[0];
const END = Math.max(times[LAST], START + 1e-6);

// A series is sent as pairs: instants skipped since its last change, and the change in bytes.
function expand(changes) {
  const values = new Float64Array(times.length);
  let index = 0;
  let value = 0;
  for (let pair = 0; pair < changes.length; pair += 2) {
    values.fill(value, index, index + changes[pair]);
    index += changes[pair];
    value += changes[pair + 1];
  }
  return values.fill(value, index);
}

function valueAt(changes, wanted) {
  let index = 0;
  let value = 0;
  for (let pair = 0; pair < changes.length && (index += changes[pair]) <= wanted; pair += 2) {
    value += changes[pair + 1];
  }
  return value;
}

function instantAt(seconds) {
  return Math.max(0, d3.bisectRight(times, seconds) - 1);
}

function describeInstant(index) {
  return formatTime(times[index], Math.min(usualStep(times[index]), (END - START) / 500));
}

// The frames from a node of the call tree outward: the innermost comes first.
function framesOf(node) {
  const frames = [];
  for (; node >= 0; node = report.parents[node]) {
    frames.push(report.frames[report.nodeFrames[node]]);
  }
  return frames;
}

const total = expand(report.total);
const rss = report.rss && expand(report.rss);

function showTooltip(lines) {
  const tooltip = d3.select("#tooltip").property("hidden", false);
  tooltip.selectAll("div").data(lines.filter(Boolean)).join("div").text(String);
  const box = tooltip.style("left", 0).node().getBoundingClientRect();
  const { clientX, clientY } = d3.event;
  const fitsBelow = clientY + box.height + 20 < innerHeight;
  tooltip
    .style("left", `${Math.max(0, Math.min(clientX + 14, innerWidth - box.width - 20))}px`)
    .style("top", `${fitsBelow ? clientY + 16 : clientY - box.height - 8}px`);
}

function hideTooltip() {
  d3.select("#tooltip").property("hidden", true);
}

function appendName(parent) {
  parent.append("span").attr("class", "swatch").style("background", (row) => row.colour);
  parent
    .append("span")
    .attr("class", "code clipped")
    .attr("title", (row) => row.name)
    .text((row) => row.name);
}

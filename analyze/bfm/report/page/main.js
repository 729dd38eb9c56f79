// Ties the parts together: one choice, an instant or a range, drives every view below the timeline.

const MOST_JUMPS = 6;

let choice = { instant: report.peak };
const table = new ChainTable();
const timeline = new Timeline(choose, drawCharts);
const layers = report.layers.length ? new StackedChart("#layers", report.layers, 200) : null;

function chosenInstant() {
  return choice.range ? choice.range[1] : choice.instant;
}

function choose(chosen) {
  choice = chosen;
  hideTooltip();
  d3.select("#instant").property("hidden", Boolean(choice.range));
  d3.select("#range").property("hidden", !choice.range);
  d3.select("#zoom-range").property("disabled", !choice.range);
  if (choice.range) {
    showRange(choice.range);
  } else {
    showInstant(choice.instant);
  }
  timeline.drawChoice(choice);
  drawLegend("#legend", report.bands, chosenInstant(), timeline.chart);
  drawLegend("#layer-legend", report.layers, chosenInstant(), layers);
  table.instant = chosenInstant();
  table.draw();
}

function drawCharts() {
  timeline.draw(Boolean(rss) && d3.select("#rss-switch input").property("checked"));
  timeline.drawChoice(choice);
  if (layers) {
    layers.draw(timeline.span, Boolean(rss));
  }
  if (report.job) {
    drawRanks(report.job);
  }
}

function zoomAroundChoice(factor) {
  const [start, end] = timeline.span;
  const share = (times[chosenInstant()] - start) / (end - start);
  timeline.zoomBy(factor, share >= 0 && share <= 1 ? share : 0.5);
}

function stepWithArrows() {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[d3.event.key];
  if (step) {
    const stride = d3.event.shiftKey ? 20 : 1;
    d3.event.preventDefault();
    choose({ instant: Math.max(0, Math.min(LAST, chosenInstant() + step * stride)) });
  }
}

function connectControls() {
  const jumps = [
    { name: "Peak", instant: report.peak },
    ...report.marks.slice(-MOST_JUMPS),
    { name: "End", instant: LAST },
  ];
  d3.select("#jumps")
    .selectAll("button")
    .data(jumps)
    .join("button")
    .text((jump) => jump.name)
    .on("click", ({ instant }) => choose({ instant }));
  d3.select("#grouping")
    .on("change", () => choose(choice))
    .selectAll("option")
    .data(report.tables)
    .join("option")
    .text((grouped) => grouped.noun);
  d3.select("#rss-switch input").property("checked", report.rssSuits);
  d3.select("#rss-switch").property("hidden", !rss).on("change", drawCharts);
  d3.select("#invert").on("change", () => choose(choice));
  d3.select("#zoom-in").on("click", () => zoomAroundChoice(2));
  d3.select("#zoom-out").on("click", () => zoomAroundChoice(0.5));
  d3.select("#zoom-range").on("click", () => timeline.zoomTo(choice.range.map((i) => times[i])));
  d3.select("#zoom-reset").on("click", () => timeline.zoomTo([START, END]));
  d3.select("#timeline").on("keydown", stepWithArrows);
  // Also fires when a scroll bar appears, which the window's resize event does not.
  new ResizeObserver(drawCharts).observe(document.querySelector("header"));
}

showSummary();
if (report.job) {
  showJob(report.job);
}
d3.select("#layers-section").property("hidden", !layers);
d3.select("#layers-title").text(`${report.layersTitle} (dashed)`);
connectControls();
drawCharts();
choose(choice);

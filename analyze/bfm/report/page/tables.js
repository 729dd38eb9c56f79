// The table of call chains, and the table of what changed in a range.

const PAGE_ROWS = 25;
const MOST_GROWN = 12;
const MOST_SHRUNK = 5;
const SPARK = { width: 200, height: 28 };

function searchText() {
  return d3.select("#search").property("value").trim().toLowerCase();
}

function chosenTable() {
  return report.tables[document.getElementById("grouping").selectedIndex];
}

function appendChainCell(rows) {
  const cell = rows.append("td");
  cell.append("div").attr("class", "clipped").call(appendName);
  cell.append("div").attr("class", "note callers clipped").text((row) => row.callers);
}

function appendNumber(rows, text) {
  rows.append("td").attr("class", "number").text(text);
}

function sparkline(row) {
  const values = expand(row.series);
  const x = d3.scaleLinear([START, END], [0, SPARK.width - 1]);
  const y = d3.scaleLinear([0, row.most || 1], [SPARK.height, 1]);
  // One column a pixel, at the highest value that it covers, so that no spike falls between two.
  const columns = d3.range(SPARK.width).map((pixel) => {
    const covered = values.subarray(instantAt(x.invert(pixel)), instantAt(x.invert(pixel + 1)) + 1);
    return `V${y(d3.max(covered)).toFixed(1)}h1`;
  });
  return `M0,${SPARK.height}${columns.join("")}V${SPARK.height}z`;
}

function toggleFrames(row) {
  if (this.nextSibling && this.nextSibling.className === "frames") {
    this.nextSibling.remove();
    return;
  }
  const details = d3.create("tr").attr("class", "frames");
  const list = details.append("td").attr("colspan", this.cells.length).append("ol");
  const items = list.selectAll("li").data(framesOf(row.node)).join("li");
  items.append("span").attr("class", "code").text((frame) => frame.name);
  items.append("span").attr("class", "note").text((frame) => frame.place);
  this.after(details.node());
}

function fillChainRows(selector, rows) {
  const body = d3.select(`${selector} tbody`);
  body.selectAll("tr").remove();
  return body
    .selectAll("tr")
    .data(rows)
    .join("tr")
    .attr("class", "chain")
    .attr("tabindex", 0)
    .on("click", toggleFrames)
    .on("keydown", (_, index, nodes) => d3.event.key === "Enter" && nodes[index].click())
    .call(appendChainCell);
}

class ChainTable {
  constructor() {
    this.order = "most";
    this.limit = PAGE_ROWS;
    this.instant = report.peak;
    d3.selectAll("#chains th button").on("click", () => {
      this.order = d3.event.target.dataset.sort;
      this.draw();
    });
    d3.select("#more").on("click", () => {
      this.limit += 4 * PAGE_ROWS;
      this.draw();
    });
    d3.select("#search").on("input", () => {
      this.limit = PAGE_ROWS;
      this.draw();
      markMatchingFrames();
    });
  }

  matching() {
    const wanted = searchText();
    const matches = (...texts) => texts.some((text) => text.toLowerCase().includes(wanted));
    if (wanted === "") {
      return chosenTable().rows;
    }
    const frames = new Set(report.frames.filter((frame) => matches(frame.name, frame.place)));
    return chosenTable().rows.filter(
      (row) => matches(row.name) || framesOf(row.node).some((frame) => frames.has(frame)),
    );
  }

  draw() {
    const columns = {
      chosen: (row) => valueAt(row.series, this.instant),
      peak: (row) => valueAt(row.series, report.peak),
      most: (row) => row.most,
      end: (row) => valueAt(row.series, LAST),
    };
    const found = this.matching().map((row) => ({ row, key: columns[this.order](row) }));
    found.sort((a, b) => a.row.rest - b.row.rest || b.key - a.key);
    const rows = fillChainRows("#chains", found.slice(0, this.limit).map(({ row }) => row));
    const picture = rows.append("td").append("svg");
    picture.attr("width", SPARK.width).attr("height", SPARK.height);
    picture.append("path").attr("d", sparkline).attr("fill", (row) => row.colour);
    for (const value of Object.values(columns)) {
      appendNumber(rows, (row) => formatSize(value(row)));
    }
    d3.selectAll("#chains th button").classed("sorted", (_, index, buttons) => {
      return buttons[index].dataset.sort === this.order;
    });
    d3.select("[data-sort=chosen]").text(`At ${describeInstant(this.instant)}`);
    d3.select("#folded").text(chosenTable().folded);
    d3.select("#more").property("hidden", found.length <= this.limit);
    d3.select("#chain-count").text(
      found.length ? `${rows.size()} of ${found.length}. Click one for its frames.` : "None found.",
    );
  }
}

function showRange([first, last]) {
  const changes = chosenTable().rows
    .map((row) => ({ ...row, before: valueAt(row.series, first), after: valueAt(row.series, last) }))
    .map((row) => ({ ...row, change: row.after - row.before }))
    .sort((a, b) => b.change - a.change);
  const shown = [
    ...changes.filter((row) => row.change > 0).slice(0, MOST_GROWN),
    ...changes.filter((row) => row.change < 0).slice(-MOST_SHRUNK),
  ];
  const largest = d3.max(shown, (row) => Math.abs(row.change));
  const span = `from ${describeInstant(first)} to ${describeInstant(last)}`;
  d3.select("#range-title").text(
    shown.length
      ? `What grew ${span}: ${formatChange(total[last] - total[first])} in all`
      : `Nothing changed ${span}`,
  );
  const rows = fillChainRows("#grown", shown);
  appendNumber(rows, (row) => formatSize(row.before));
  appendNumber(rows, (row) => formatSize(row.after));
  appendNumber(rows, (row) => formatChange(row.change));
  rows
    .append("td")
    .append("div")
    .attr("class", "bar")
    .style("width", (row) => `${(100 * Math.abs(row.change)) / largest}%`)
    .style("background", (row) => (row.change > 0 ? row.colour : null))
    .style("border", (row) => `1px solid ${row.colour}`);
}

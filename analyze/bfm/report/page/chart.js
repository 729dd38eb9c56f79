// A stacked chart over time, with RSS as a line. The timeline and the layers are both one.

const MARGIN = { top: 32, right: 24, bottom: 26, left: 68 };

class StackedChart {
  constructor(selector, bands, height) {
    this.svg = d3.select(selector).attr("height", height);
    this.bottom = height - MARGIN.bottom;
    this.x = d3.scaleLinear();
    this.y = d3.scaleLinear().range([this.bottom, MARGIN.top]);
    const columns = bands.map((band) => expand(band.drawn));
    this.stack = d3
      .stack()
      .keys(d3.range(bands.length))
      .value((_, key, index) => columns[key][index])(times);

    const clip = `${this.svg.attr("id")}-clip`;
    this.clip = this.svg.append("clipPath").attr("id", clip).append("rect");
    this.sizes = this.svg.append("g").attr("class", "axis sizes");
    this.clock = this.svg.append("g").attr("class", "axis clock");
    this.plot = this.svg.append("g").attr("clip-path", `url(#${clip})`);
    this.areas = this.plot
      .selectAll("path")
      .data(this.stack)
      .join("path")
      .attr("class", "band")
      .attr("fill", (layer) => bands[layer.key].colour);
    this.outline = this.plot.append("path").attr("class", "outline");
    this.rssLine = this.plot.append("path").attr("class", "rss");
    this.limit = this.plot.append("g").attr("class", "limit");
    this.limit.append("line").attr("x2", "100%");
    this.limit.append("text").attr("x", MARGIN.left + 6).attr("y", 13).text(report.limit?.label);
  }

  draw([start, end], withRss) {
    const width = this.svg.node().parentNode.clientWidth;
    const inner = width - MARGIN.left - MARGIN.right;
    const first = instantAt(start);
    const stop = Math.min(instantAt(end) + 2, times.length);
    const visible = d3.range(first, stop);
    const top = this.stack[this.stack.length - 1];
    const highest = d3.max(visible, (i) => Math.max(top ? top[i][1] : 0, withRss ? rss[i] : 0));

    this.svg.attr("width", width);
    this.clip.attr("x", MARGIN.left).attr("width", inner).attr("height", this.bottom);
    this.x.domain([start, end]).range([MARGIN.left, width - MARGIN.right]);
    const limit = withRss && report.limit ? report.limit.bytes : 0;
    this.y.domain([0, Math.max(highest, limit, 10) * 1.04]);
    this.limit
      .attr("display", limit ? null : "none")
      .attr("transform", `translate(0,${this.y(limit)})`);
    this.sizes
      .attr("transform", `translate(${MARGIN.left},0)`)
      .call(sizeAxis(this.y, this.bottom / 60).tickSize(-inner).tickSizeOuter(0));
    this.clock
      .attr("transform", `translate(0,${this.bottom})`)
      .call(timeAxis(this.x, Math.max(2, inner / 130)).tickSizeOuter(0));

    const area = d3.area().curve(d3.curveStepAfter).x((i) => this.x(times[i]));
    this.areas.attr("d", (layer) =>
      area.y0((i) => this.y(layer[i][0])).y1((i) => this.y(layer[i][1]))(visible),
    );
    // The outline keeps a spike visible when it is narrower than a pixel.
    const line = area.lineY0();
    this.outline.attr("d", top ? line.y((i) => this.y(top[i][1]))(visible) : null);
    line.y((i) => this.y(rss[i])).defined((i) => rss[i] > 0);
    this.rssLine.attr("d", withRss ? line(visible) : null);
  }

  // The band that is drawn at a height in pixels, or -1.
  bandAt(index, pixel) {
    const bytes = this.y.invert(pixel);
    return this.stack.findIndex((layer) => layer[index][0] <= bytes && bytes < layer[index][1]);
  }

  highlight(band) {
    this.areas.classed("dimmed", (layer) => band !== null && layer.key !== band);
  }
}

function drawLegend(selector, bands, index, chart) {
  const items = d3
    .select(selector)
    .selectAll("li")
    .data(bands)
    .join((enter) =>
      enter
        .append("li")
        .call(appendName)
        .call((item) => item.append("span").attr("class", "number")),
    )
    .on("mouseenter", (_, band) => chart.highlight(band))
    .on("mouseleave", () => chart.highlight(null));
  items.select(".number").text((band) => formatSize(valueAt(band.series, index)));
}

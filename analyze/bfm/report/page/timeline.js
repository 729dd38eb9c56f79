// The main timeline: marks, the peak, zooming, and choosing an instant or a range.

const CLICK_PIXELS = 4;
const MOST_ZOOM = 500;

class Timeline {
  // `choose` receives {instant} or {range}; `zoomed` is called when the visible span changes.
  constructor(choose, zoomed) {
    this.choose = choose;
    this.chart = new StackedChart("#timeline", report.bands, 340);
    this.span = [START, END];
    const { plot, svg } = this.chart;
    this.pauses = plot.selectAll(".pause").data(report.pauses).join("rect").attr("class", "pause");
    this.rangeBox = plot.append("rect").attr("class", "chosen-range").attr("y", MARGIN.top);
    this.cursor = plot.append("line").attr("class", "cursor").attr("y1", MARGIN.top);
    this.marks = plot.selectAll(".mark").data(report.marks).join("g").attr("class", "mark");
    this.marks.append("line").attr("y2", this.chart.bottom);
    this.marks.append("text").attr("y", 12).text((mark) => mark.name);
    this.peak = svg.append("g").attr("class", "peak");
    this.peak.append("path").attr("d", "M0,0l-5,-8h10z");
    this.peak.append("text").attr("y", -5).text(`peak ${formatSize(total[report.peak])}`);
    this.surface = svg.append("rect").attr("class", "surface").attr("x", MARGIN.left);
    this.listenToPointer();
    this.listenToZoom(zoomed);
  }

  listenToPointer() {
    const instant = (pixel) => instantAt(this.chart.x.invert(pixel));
    const finish = () => {
      const ends = [d3.event.subject.x, d3.event.x];
      if (Math.abs(ends[0] - ends[1]) >= CLICK_PIXELS) {
        this.choose({ range: d3.extent(ends.map(instant)) });
      } else if (d3.event.type === "end") {
        this.choose({ instant: this.snap(ends[0]) });
      }
    };
    this.surface
      .call(d3.drag().on("drag end", finish))
      .on("mousemove", () => this.describe(d3.mouse(this.surface.node())))
      .on("mouseleave", hideTooltip);
  }

  // Zooming works on a scale from 0 to 1, so that it survives a change of the window's width.
  listenToZoom(zoomed) {
    const whole = d3.scaleLinear().domain([START, END]);
    const unit = [[0, 0], [1, 1]];
    this.zoom = d3.zoom().extent(unit).translateExtent(unit).scaleExtent([1, MOST_ZOOM]);
    this.zoomState = d3.create("div");
    this.zoom.on("zoom", () => {
      this.span = d3.event.transform.rescaleX(whole).domain();
      zoomed();
    });
    this.surface.node().addEventListener("wheel", (event) => this.wheel(event), { passive: false });
  }

  wheel(event) {
    const [left, right] = this.chart.x.range();
    if (event.ctrlKey || event.metaKey) {
      const pixel = d3.clientPoint(this.surface.node(), event)[0];
      this.zoomBy(2 ** (-event.deltaY / 300), (pixel - left) / (right - left));
    } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      const share = (event.deltaX || event.deltaY) / (right - left);
      this.zoom.translateBy(this.zoomState, -share / d3.zoomTransform(this.zoomState.node()).k, 0);
    } else {
      return;
    }
    event.preventDefault();
  }

  zoomBy(factor, around) {
    this.zoom.scaleBy(this.zoomState, factor, [around, 0]);
  }

  zoomTo([start, end]) {
    const factor = Math.min(MOST_ZOOM, (END - START) / (end - start));
    const left = Math.min((start - START) / (END - START), 1 - 1 / factor);
    this.zoom.transform(this.zoomState, d3.zoomIdentity.scale(factor).translate(-left, 0));
  }

  // The highest instant under the pointer, so that a spike one pixel wide can be hit.
  snap(pixel) {
    const { x } = this.chart;
    const exact = instantAt(x.invert(pixel));
    const near = d3.range(instantAt(x.invert(pixel - 3)), instantAt(x.invert(pixel + 3)) + 1);
    const highest = near[d3.scan(near, (a, b) => total[b] - total[a])];
    return highest === report.peak || total[highest] > 1.1 * total[exact] ? highest : exact;
  }

  describe([left, top]) {
    const index = this.snap(left);
    const band = report.bands[this.chart.bandAt(index, top)];
    showTooltip([
      `${formatSize(total[index])} at ${describeInstant(index)}`,
      report.pauses.some(([start, end]) => start <= times[index] && times[index] < end) &&
        "Tracing was paused",
      rss && `RSS ${formatSize(rss[index])}`,
      band && `${formatSize(valueAt(band.series, index))}: ${band.name}`,
    ]);
  }

  draw(withRss) {
    const { x, y, bottom } = this.chart;
    this.chart.draw(this.span, withRss);
    const [left, right] = x.range();
    this.surface.attr("width", right - left).attr("height", bottom);
    this.pauses.attr("x", ([start]) => x(start)).attr("width", ([start, end]) => x(end) - x(start));
    this.pauses.attr("y", MARGIN.top).attr("height", bottom - MARGIN.top);
    const peak = x(times[report.peak]);
    this.peak
      .attr("display", peak < left - 1 || peak > right + 1 || !total[report.peak] ? "none" : null)
      .attr("transform", `translate(${peak},${y(total[report.peak])})`);
    placeLabel(this.peak.select("text"), () => peak > right - 130, 9);
    this.marks.attr("transform", (mark) => `translate(${x(mark.seconds)},0)`);
    placeLabel(this.marks.select("text"), (mark) => x(mark.seconds) > right - 100, 4);
    hideOverlapping(this.marks.select("text"), this.peak.select("text").node());
  }

  drawChoice({ instant, range }) {
    const { x, bottom } = this.chart;
    const [left, right] = (range || [instant, instant]).map((index) => x(times[index]));
    this.cursor.attr("display", range ? "none" : null).attr("y2", bottom);
    this.cursor.attr("x1", left).attr("x2", left);
    this.rangeBox.attr("x", left).attr("width", right - left).attr("height", bottom - MARGIN.top);
  }
}

function placeLabel(texts, toTheLeft, gap) {
  texts
    .attr("text-anchor", (datum) => (toTheLeft(datum) ? "end" : "start"))
    .attr("x", (datum) => (toTheLeft(datum) ? -gap : gap));
}

function hideOverlapping(texts, fixed) {
  const boxes = texts.nodes().map((text) => text.getBoundingClientRect());
  const shown = [fixed.getBoundingClientRect()];
  texts.attr("visibility", (_, index) => {
    const box = boxes[index];
    const overlaps = (other) =>
      box.left < other.right + 4 && other.left < box.right + 4 &&
      box.top < other.bottom && other.top < box.bottom;
    if (shown.some(overlaps)) {
      return "hidden";
    }
    shown.push(box);
    return null;
  });
}

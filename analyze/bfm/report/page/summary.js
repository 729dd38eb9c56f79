// What comes first: the answer, the findings, and for an MPI job its ranks.

function showSummary() {
  d3.select("#command").text(report.command);
  d3.select("#headline").text(report.headline);
  d3.select("#timeline-title").text(report.timelineTitle);
  const findings = d3.select("#findings").selectAll("li").data(report.findings).join("li");
  findings.attr("class", (finding) => finding.level);
  findings.filter((finding) => finding.kind).append("b").text((finding) => finding.kind);
  findings.append("span").text((finding) => finding.text);
  d3.select("#facts").selectAll("p").data(report.facts).join("p").attr("class", "fact").text(String);
  d3.select("#warnings").selectAll("li").data(report.warnings).join("li").text(String);
}

function showJob(job) {
  d3.select("#job").property("hidden", false);
  d3.select("#job-headline").text(job.headline);
  d3.select("#imbalance").text(job.imbalance);
  const rows = d3.select("#job-chains tbody").selectAll("tr").data(job.chains).join("tr");
  rows.append("td").attr("class", "code clipped").text((chain) => chain.name);
  appendNumber(rows, (chain) => formatSize(chain.bytes));
  appendNumber(rows, (chain) => formatShare(chain.bytes, job.total));
}

function drawRanks(job) {
  const height = 190;
  const bottom = height - MARGIN.bottom;
  const width = document.getElementById("job").clientWidth;
  const right = width - MARGIN.right;
  const svg = d3.select("#ranks").attr("width", width).attr("height", height);
  const highest = d3.max(job.ranks, (rank) => rank.bytes);
  const x = d3.scaleBand(d3.range(job.ranks.length), [MARGIN.left, right]);
  const y = d3.scaleLinear([0, Math.max(highest, 10) * 1.04], [bottom, 10]);
  const every = Math.ceil(70 / x.padding(job.ranks.length > 200 ? 0 : 0.2).step());
  svg.selectAll("*").remove();
  svg
    .append("g")
    .attr("class", "axis")
    .attr("transform", `translate(${MARGIN.left},0)`)
    .call(sizeAxis(y, 4).tickSize(MARGIN.left - right).tickSizeOuter(0));
  svg
    .append("g")
    .attr("class", "axis")
    .attr("transform", `translate(0,${bottom})`)
    .call(
      d3
        .axisBottom(x)
        .tickValues(x.domain().filter((index) => index % every === 0))
        .tickFormat((index) => `rank ${job.ranks[index].rank}`),
    );
  svg
    .selectAll(".rank")
    .data(job.ranks)
    .join("rect")
    .attr("class", "rank")
    .attr("x", (_, index) => x(index))
    .attr("y", (rank) => y(rank.bytes))
    .attr("width", x.bandwidth())
    .attr("height", (rank) => bottom - y(rank.bytes))
    .attr("fill", (rank) => (rank.bytes === highest ? "#44505c" : NEUTRAL))
    .on("mouseleave", hideTooltip)
    .on("mousemove", (rank) =>
      showTooltip([formatSize(rank.bytes), `rank ${rank.rank} on ${rank.host}`]),
    );
  const mean = svg.append("g").attr("class", "mark");
  mean.attr("transform", `translate(${MARGIN.left},${y(job.mean)})`);
  mean.append("line").attr("x2", right - MARGIN.left);
  mean.append("text").attr("x", 4).attr("y", -4).text(`mean ${formatSize(job.mean)}`);
}

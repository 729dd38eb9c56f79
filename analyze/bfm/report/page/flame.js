// The flame graph of one instant. It hangs from the top, so that its start is always in view.

const ROW_PIXELS = 20;
const NARROWEST = 0.001;
const MIXED = -1;
const NEUTRAL = "#9fb0c0";

function newFrameNode(frame, band, parent) {
  return { frame, band, parent, bytes: 0, children: new Map() };
}

function flameTree(index, inverted) {
  const root = newFrameNode({ name: "all" }, MIXED, null);
  for (const stack of report.stacks) {
    const bytes = valueAt(stack.series, index);
    if (bytes <= 0) {
      continue;
    }
    const frames = framesOf(stack.node);
    let node = root;
    root.bytes += bytes;
    for (const frame of inverted ? frames : frames.reverse()) {
      if (!node.children.has(frame.name)) {
        node.children.set(frame.name, newFrameNode(frame, stack.band, node));
      }
      node = node.children.get(frame.name);
      node.bytes += bytes;
      node.band = node.band === stack.band ? node.band : MIXED;
    }
  }
  return root;
}

// The boxes to draw when `focus` fills the width. No recursion: a chain can be very deep.
function flameBoxes(focus) {
  const path = [];
  for (let node = focus; node; node = node.parent) {
    path.unshift(node);
  }
  const boxes = path.map((node, depth) => ({ node, depth, left: 0, width: 1 }));
  for (let next = boxes.length - 1; next < boxes.length; next += 1) {
    let { left } = boxes[next];
    const children = [...boxes[next].node.children.values()].sort((a, b) => b.bytes - a.bytes);
    for (const node of children.filter((child) => child.bytes >= focus.bytes * NARROWEST)) {
      const width = node.bytes / focus.bytes;
      boxes.push({ node, depth: boxes[next].depth + 1, left, width });
      left += width;
    }
  }
  return boxes;
}

function drawFlame(root, focus) {
  const boxes = flameBoxes(focus);
  const colour = ({ node }) => (node.band === MIXED ? NEUTRAL : report.colours[node.band]);
  const text = ({ node }) => `${node.frame.name} (${formatSize(node.bytes)})`;
  d3.select("#flame")
    .style("height", `${(d3.max(boxes, (box) => box.depth) + 1) * ROW_PIXELS}px`)
    .selectAll(".frame")
    .data(boxes)
    .join("div")
    .attr("class", "frame")
    .style("left", (box) => `${100 * box.left}%`)
    .style("width", (box) => `${100 * box.width}%`)
    .style("top", (box) => `${box.depth * ROW_PIXELS}px`)
    .style("background", (box) => d3.interpolateRgb(colour(box), "#fff")(0.55))
    .text((box) => (box.width > 0.015 ? text(box) : ""))
    .on("click", ({ node }) => drawFlame(root, node))
    .on("mouseleave", hideTooltip)
    .on("mousemove", ({ node }) =>
      showTooltip([
        `${formatSize(node.bytes)}, ${formatShare(node.bytes, root.bytes)}`,
        node.frame.name,
        node.frame.place,
      ]),
    );
  markMatchingFrames();
}

function markMatchingFrames() {
  const wanted = searchText();
  d3.selectAll(".frame").classed(
    "match",
    ({ node }) => wanted !== "" && node.frame.name.toLowerCase().includes(wanted),
  );
}

function showInstant(index) {
  const root = flameTree(index, d3.select("#invert").property("checked"));
  const note = index === report.peak ? ", the peak" : index === LAST ? ", the end" : "";
  d3.select("#instant-title").text(
    `${formatSize(total[index])} held at ${describeInstant(index)}${note}`,
  );
  drawFlame(root, root);
}

// The flame graph of one instant. It hangs from the top, so that its start is always in view.

const ROW_PIXELS = 20;
const NARROWEST = 0.001;
const LABELLED = 0.015;
const TRUNK_SHARE = 0.98;
const TRUNK_ROWS = 3;
const LEAST_FOLDED = 6;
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

function largestFirst(node) {
  return [...node.children.values()].sort((a, b) => b.bytes - a.bytes);
}

// The frames from the root down to `focus`, and on for as long as nearly all bytes go one way.
function trunkOf(focus) {
  const trunk = [];
  for (let node = focus; node; node = node.parent) {
    trunk.unshift(node);
  }
  let [child] = largestFirst(focus);
  for (; child && child.bytes >= focus.bytes * TRUNK_SHARE; [child] = largestFirst(child)) {
    trunk.push(child);
  }
  return trunk;
}

// The boxes to draw when `focus` fills the width. No recursion: a chain can be very deep.
// A long trunk is folded into one row, or it would push all that differs out of sight.
function flameBoxes(focus, unfolded) {
  const trunk = trunkOf(focus);
  const long = trunk.length - 1 - TRUNK_ROWS;
  const folded = unfolded || long < LEAST_FOLDED ? 0 : long;
  const last = Math.max(trunk.indexOf(focus), folded && folded + 1);
  const rows = trunk.slice(0, last + 1).map((node) => ({ node }));
  if (folded) {
    rows.splice(1, folded, { node: trunk[folded], folded });
  }
  const boxes = rows.map((row, depth) => ({ ...row, depth, left: 0, width: 1 }));
  const whole = rows[rows.length - 1].node.bytes;
  for (let next = boxes.length - 1; next < boxes.length; next += 1) {
    let { left } = boxes[next];
    const children = largestFirst(boxes[next].node);
    for (const node of children.filter((child) => child.bytes >= whole * NARROWEST)) {
      const width = node.bytes / whole;
      boxes.push({ node, depth: boxes[next].depth + 1, left, width });
      left += width;
    }
  }
  return boxes;
}

function drawFlame(root, focus, unfolded) {
  const boxes = flameBoxes(focus, unfolded);
  const colour = ({ node }) => (node.band === MIXED ? NEUTRAL : report.colours[node.band]);
  const text = ({ node, folded }) =>
    folded
      ? `${folded} outer frames, down to ${node.frame.name}: click to unfold`
      : `${node.frame.name} (${formatSize(node.bytes)})`;
  d3.select("#flame")
    .style("height", `${(d3.max(boxes, (box) => (box.width > LABELLED ? box.depth : 0)) + 1) * ROW_PIXELS}px`)
    .selectAll(".frame")
    .data(boxes)
    .join("div")
    .attr("class", (box) => (box.folded ? "frame folded" : "frame"))
    .style("left", (box) => `${100 * box.left}%`)
    .style("width", (box) => `${100 * box.width}%`)
    .style("top", (box) => `${box.depth * ROW_PIXELS}px`)
    .style("background", (box) => d3.interpolateRgb(colour(box), "#fff")(0.55))
    .text((box) => (box.width > LABELLED ? text(box) : ""))
    .on("click", ({ node, folded }) => drawFlame(root, folded ? focus : node, Boolean(folded)))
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

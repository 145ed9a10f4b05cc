// Drawing a panel in SVG. Text enters the page only as text nodes, so a label is never markup.

const SVG = document.createRange().createContextualFragment("<svg></svg>").firstChild.namespaceURI;
const DASHES = ["none", "6 3", "1.5 3", "7 3 1.5 3", "7 2 1.5 2 1.5 2", "12 4"];
const FRAME = { left: 58, right: 10, top: 6, bottom: 42 };

function addShape(parent, tag, attributes = {}, text = "") {
  const shape = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  return shape;
}

function drawFrame(svg, box, xScale, yScale, xTitle, yTitle) {
  const { left, right, top, bottom } = box;
  const centred = { "text-anchor": "middle" };
  for (const [x, text] of xScale.ticks) {
    addShape(svg, "path", { d: `M${x} ${top}V${bottom}`, stroke: "#e6e6e6" });
    addShape(svg, "text", { x, y: bottom + 16, ...centred }, text);
  }
  for (const [y, text] of yScale.ticks) {
    addShape(svg, "path", { d: `M${left} ${y}H${right}`, stroke: "#e6e6e6" });
    addShape(svg, "text", { x: left - 5, y: y + 4, "text-anchor": "end" }, text);
  }
  const outline = `M${left} ${top}H${right}V${bottom}H${left}Z`;
  addShape(svg, "path", { d: outline, fill: "none", stroke: "#555" });
  addShape(svg, "text", { x: (left + right) / 2, y: bottom + 35, ...centred }, xTitle);
  const turned = `translate(12 ${(top + bottom) / 2}) rotate(-90)`;
  addShape(svg, "text", { transform: turned, ...centred }, yTitle);
}

// The stretches of neighbouring points that pass `test`.
function splitRuns(points, test) {
  const runs = [[]];
  for (const point of points) test(point) ? runs.at(-1).push(point) : runs.push([]);
  return runs.filter((run) => run.length);
}

function drawMark(parent, x, y, { colour, mark }) {
  if (mark === "square") {
    return addShape(parent, "rect", { x: x - 2.6, y: y - 2.6, width: 5.2, height: 5.2, fill: colour });
  }
  const looks = {
    circle: { r: 2.8, fill: colour },
    dot: { r: 2, fill: colour, opacity: 0.7 },
    ring: { r: 5.5, fill: "none", stroke: "#333", class: "unsettled" },
    open: { r: 3, fill: "#fff", stroke: colour },
    unseen: { r: 5, fill: "transparent" },
  };
  return addShape(parent, "circle", { cx: x, cy: y, ...looks[mark] });
}

function drawLine(parent, d, { colour, dash, width = 1.7 }) {
  const look = { fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dash };
  addShape(parent, "path", { d, ...look });
}

function drawBand(svg, points, colour, place, box) {
  const withTop = points.filter((point) => Number.isFinite(point.left + place(point.high)));
  const hasBoth = (point) => Number.isFinite(point.left + place(point.low) + place(point.high));
  const corner = (end) => (point) => `${point.left} ${place(point[end])}`;
  const runs = splitRuns(points, hasBoth);
  for (const run of runs.filter((run) => run.length > 1)) {
    const corners = [...run.map(corner("high")), ...run.map(corner("low")).reverse()];
    addShape(svg, "path", { d: `M${corners.join("L")}Z`, fill: colour, opacity: 0.15 });
  }
  const lone = runs.filter((run) => run.length === 1).flat();
  for (const point of [...lone, ...withTop.filter((point) => !hasBoth(point))]) {
    const foot = hasBoth(point) ? place(point.low) : box.bottom;
    addShape(svg, "path", { d: `M${corner("high")(point)}V${foot}`, stroke: colour, opacity: 0.3 });
  }
}

function describePoint(name, point) {
  const value = formatNumber(point.y, 4);
  const ends = [point.low, point.high];
  const interval = ends.some(isNaN) ? "" : ` (${ends.map((v) => formatNumber(v, 4)).join(" to ")})`;
  return `${name}, at ${point.where}: ${value}${interval}${point.unsettled ? ", unsettled" : ""}`;
}

function drawCurve(svg, curve, xScale, yScale, box) {
  const group = addShape(svg, "g", { class: "curve" });
  const points = curve.points.map((point) => ({
    ...point, left: xScale.place(point.x), top: yScale.place(point.y),
  }));
  drawBand(group, points, curve.colour, yScale.place, box);
  for (const run of splitRuns(points, (point) => Number.isFinite(point.left + point.top))) {
    if (curve.dash) drawLine(group, `M${run.map((p) => `${p.left} ${p.top}`).join("L")}`, curve);
    const mark = curve.mark ?? (run.length > 1 ? "unseen" : "open");
    for (const point of run) {
      if (point.unsettled) drawMark(group, point.left, point.top, { mark: "ring" });
      const shape = drawMark(group, point.left, point.top, { ...curve, mark });
      addShape(shape, "title", {}, describePoint(curve.name, point));
    }
  }
}

// The two ends of each tile: halfway to its neighbours, and as far again at the rim.
function findEdges(centres) {
  const inner = centres.slice(1).map((centre, k) => (centre + centres[k]) / 2);
  return centres.map((centre, k) => {
    const [before, after] = [inner[k - 1], inner[k]].map((e) => (Number.isFinite(e) ? e : null));
    return [before ?? 2 * centre - after, after ?? 2 * centre - before].sort((a, b) => a - b);
  });
}

function drawTiles(svg, rows, xScale, yScale, top) {
  const heights = findEdges(rows.map((row) => yScale.place(row.level)));
  rows.forEach((row, r) => {
    const widths = findEdges(row.points.map((point) => xScale.place(point.x)));
    row.points.forEach((point, k) => {
      const [[x, right], [y, bottom]] = [widths[k], heights[r]];
      if (Number.isNaN(point.y + x + y)) return;
      const size = { x, y, width: right - x, height: bottom - y, "shape-rendering": "crispEdges" };
      const tile = addShape(svg, "rect", { ...size, fill: viridis(point.y / top), class: "tile" });
      addShape(tile, "title", {}, describePoint(row.name, point));
      if (point.unsettled) {
        const ring = drawMark(svg, xScale.place(point.x), yScale.place(row.level), { mark: "ring" });
        ring.setAttribute("stroke", "#fff");
      }
    });
  });
}

// `scales` gives the horizontal and vertical scale for a box, the same for all panels of a chart.
function drawPanel(parent, chart, curves, scales, titles, width) {
  const height = Math.round(Math.min(Math.max(0.72 * width, 250), 400));
  const svg = addShape(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img" });
  svg.setAttribute("aria-label", `${titles[1]} against ${titles[0]}`);
  const box = { ...FRAME, right: width - FRAME.right, bottom: height - FRAME.bottom };
  const [xScale, yScale] = scales(box);
  drawFrame(svg, box, xScale, yScale, ...titles);
  // A nested picture clips what is drawn in it.
  const size = { x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top };
  const viewport = addShape(svg, "svg", { ...size, viewBox: Object.values(size).join(" ") });
  if (chart.kind === "heatmap") return drawTiles(viewport, curves, xScale, yScale, chart.top);
  if (chart.diagonal) {
    const d = `M${box.left} ${box.bottom}L${box.right} ${box.top}`;
    drawLine(viewport, d, { colour: "#888", dash: "none", width: 0.8 });
  }
  for (const curve of curves) drawCurve(viewport, curve, xScale, yScale, box);
  if (!viewport.querySelector("title")) {
    const middle = { x: (box.left + box.right) / 2, y: (box.top + box.bottom) / 2 };
    addShape(svg, "text", { ...middle, "text-anchor": "middle" }, "no values to show here");
  }
}

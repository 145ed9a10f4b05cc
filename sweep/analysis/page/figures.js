// The figures with their controls, from the data of figures.py; and the buttons that save files.

const ALL = "all";
const MOST_PANELS = 12;
const PANELS_AT_FIRST = 6;

function addElement(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function decodeNumbers(text) {
  return new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

class Figure {
  constructor(element) {
    this.chart = JSON.parse(element.firstElementChild.textContent);
    this.axes = Object.fromEntries(this.chart.axes.map((axis) => [axis.name, axis]));
    for (const axis of this.chart.axes) axis.numbers &&= decodeNumbers(axis.numbers);
    for (const array of Object.values(this.chart.arrays)) array.values = decodeNumbers(array.values);
    [this.controls, this.panels, this.legend] = ["controls", "panels", "legend"].map((className) =>
      addElement(element, "div", { className }),
    );
    this.chosen = {}; // for each axis that is not shown, the index of its value, or ALL
    this.chooseDefaults();
    this.addControls();
    this.draw();
  }

  get hidden() {
    const { along, hue, kind } = this.chart;
    const shown = [along, hue, kind === "curves" && "method"];
    return this.chart.axes.filter((axis) => axis.size > 1 && !shown.includes(axis.name));
  }

  countPanels() {
    const spread = this.hidden.filter((axis) => this.chosen[axis.name] === ALL);
    return spread.reduce((count, axis) => count * axis.size, 1);
  }

  // As many axes as fit lie side by side. The rest show one value.
  chooseDefaults() {
    for (const axis of this.hidden.filter((axis) => !(axis.name in this.chosen))) {
      const fits = this.countPanels() * axis.size <= PANELS_AT_FIRST;
      this.chosen[axis.name] = fits ? ALL : axis.name === "delta" ? (axis.size - 1) >> 1 : 0;
    }
  }

  limitPanels(latest) {
    for (const axis of [...this.hidden.filter((axis) => axis !== latest), latest]) {
      if (this.chosen[axis?.name] === ALL && this.countPanels() > MOST_PANELS) {
        this.chosen[axis.name] = 0;
      }
    }
  }

  addMenu(name, title, options, selected, choose) {
    const label = addElement(this.controls, "label", { textContent: title });
    const menu = addElement(label, "select", { name });
    for (const [value, text] of options) menu.add(new Option(text, value, false, value === selected));
    menu.onchange = () => {
      choose(options[menu.selectedIndex][0]);
      this.chooseDefaults();
      this.limitPanels(this.hidden.find((axis) => axis.name === name));
      this.addControls();
      this.controls.querySelector(`[name="${name}"]`).focus();
      this.draw();
    };
  }

  addRoleMenu(role, title, axes) {
    const { chart } = this;
    if (axes.length < 2) return;
    const options = axes.map((axis) => [axis.name, axis.title]);
    this.addMenu(role, title, options, chart[role], (name) => {
      const left = chart[role];
      chart[role] = name;
      if (chart.hue === chart.along) chart.hue = this.axes[left].size <= 7 ? left : "method";
      if (role === "along") chart.logx = false;
    });
  }

  addControls() {
    const { chart } = this;
    this.controls.replaceChildren();
    if (chart.kind === "curves") {
      const free = chart.axes.filter((axis) => axis.isGrid && axis.size > 1 && axis.name !== "method");
      const alongs = new Set([this.axes[chart.along], ...free]);
      if (!chart.arrays.x) this.addRoleMenu("along", "horizontal axis", [...alongs]);
      const hues = new Set([this.axes.method, this.axes[chart.hue], ...free]);
      hues.delete(this.axes[chart.along]);
      this.addRoleMenu("hue", "colour", [...hues]);
    }
    for (const axis of this.hidden) {
      const options = axis.labels.map((text, index) => [index, text]);
      if (axis.size <= MOST_PANELS) options.unshift([ALL, "all, side by side"]);
      const choose = (value) => (this.chosen[axis.name] = value);
      this.addMenu(axis.name, axis.title, options, this.chosen[axis.name], choose);
    }
    for (const name of chart.diagonal ? [] : ["logx", "logy"]) {
      const label = addElement(this.controls, "label", { className: "tick" });
      const box = addElement(label, "input", { type: "checkbox", name, checked: chart[name] });
      label.append(`log ${name.at(-1)}`);
      box.onchange = () => {
        chart[name] = box.checked;
        this.draw();
      };
    }
    this.controls.style.display = this.controls.children.length ? "" : "none";
  }

  // `place` gives an index on each axis that has several values.
  read(name, place) {
    const array = this.chart.arrays[name];
    if (!array) return NaN;
    const step = (offset, dim) => offset * this.axes[dim].size + (place[dim] ?? 0);
    return array.values[array.dims.reduce(step, 0)];
  }

  listPoints(place) {
    const along = this.axes[this.chart.along];
    return range(along.size).map((k) => {
      const here = { ...place, [along.name]: k };
      const [y, low, high] = ["y", "low", "high"].map((name) => this.read(name, here));
      const x = this.chart.arrays.x ? this.read("x", here) : (along.numbers?.[k] ?? k);
      const where = along.names?.[k] ?? formatNumber(x, 4);
      return { x, y, low, high, where, unsettled: this.read("unsettled", here) > 0 };
    });
  }

  styleSolver(index) {
    const { simulated, labels } = this.axes.method;
    if (simulated[index]) return { mark: labels[index] === "simulation" ? "circle" : "square" };
    const theories = simulated.slice(0, index).filter((is) => !is).length;
    return { dash: DASHES[theories % DASHES.length] };
  }

  listCurves(place) {
    const [hue, method] = [this.axes[this.chart.hue], this.axes.method];
    const isStyled = this.chart.kind === "curves";
    return range(hue.size).flatMap((h) =>
      (isStyled && hue !== method ? range(method.size) : [h]).map((m) => ({
        name: isStyled && hue !== method ? `${method.names[m]}, ${hue.names[h]}` : hue.names[h],
        colour: pickColour(h, hue.size),
        level: hue.numbers?.[h],
        points: this.listPoints({ ...place, ...(isStyled && { method: m }), [hue.name]: h }),
        ...(isStyled ? this.styleSolver(m) : { mark: "dot" }),
      })),
    );
  }

  listPlaces() {
    return this.hidden.reduce((places, { name, size }) => {
      const indices = this.chosen[name] === ALL ? range(size) : [this.chosen[name]];
      return places.flatMap((place) => indices.map((index) => ({ ...place, [name]: index })));
    }, [{}]);
  }

  // All panels share their scales, or the eye would compare them wrongly.
  makeScales(curves) {
    const { chart } = this;
    const [along, hue] = [this.axes[chart.along], this.axes[chart.hue]];
    const points = curves.flatMap((curve) => curve.points);
    const names = chart.arrays.x || along.numbers ? null : along.labels;
    let xs = points.map((point) => point.x);
    // A wide interval may leave the panel, so that it does not flatten the curves.
    const highest = points.reduce((most, point) => (point.y > most ? point.y : most), 0);
    let ys = points.flatMap(({ y, low, high }) =>
      chart.logy ? [y] : [y, low, Math.min(high, 1.25 * highest)],
    );
    let margins = [0.04, 0.04];
    if (chart.diagonal) xs = ys = [...xs, ...points.map((point) => point.y)];
    if (chart.kind === "heatmap") {
      [ys, margins] = [[...hue.numbers], [0.5 / along.size, 0.5 / hue.size]];
    }
    const logy = chart.logy || (chart.diagonal && chart.logx);
    const logx = chart.logx || (chart.diagonal && chart.logy);
    return (box) => [
      makeScale(xs, { log: logx, names, margin: margins[0] }, box.left, box.right),
      makeScale(ys, { log: logy, margin: margins[1] }, box.bottom, box.top),
    ];
  }

  draw() {
    const { chart } = this;
    const places = this.listPlaces();
    const curves = places.map((place) => this.listCurves(place));
    const scales = this.makeScales(curves.flat());
    const room = this.panels.clientWidth;
    const columns = Math.max(1, Math.min(places.length === 4 ? 2 : places.length, (room / 330) | 0));
    const width = Math.min((room - 16 * (columns - 1)) / columns, 680);
    const titles = [
      chart.arrays.x ? chart.xTitle : this.axes[chart.along].title,
      chart.kind === "heatmap" ? this.axes[chart.hue].title : chart.yTitle,
    ];
    this.panels.replaceChildren();
    this.panels.style.gridTemplateColumns = `repeat(${columns}, minmax(0, ${width}px))`;
    this.panels.style.justifyContent = "center";
    places.forEach((place, p) => {
      const panel = addElement(this.panels, "figure");
      const caption = this.hidden.map((axis) => axis.names[place[axis.name]]).join(", ");
      addElement(panel, "figcaption", { textContent: caption });
      drawPanel(panel, chart, curves[p], scales, titles, width);
    });
    this.drawLegend();
  }

  drawLegend() {
    const { chart } = this;
    const [hue, method] = [this.axes[chart.hue], this.axes.method];
    const addEntry = (text, look) => {
      const entry = addElement(this.legend, "span");
      const svg = addShape(entry, "svg", { width: 26, height: 14 });
      look.mark ? drawMark(svg, 13, 7, look) : drawLine(svg, "M0 7H26", look);
      entry.append(text);
    };
    this.legend.replaceChildren();
    if (chart.kind === "heatmap") {
      const entry = addElement(this.legend, "span", { textContent: `${chart.yTitle}: 0` });
      const svg = addShape(entry, "svg", { width: 120, height: 14 });
      for (const k of range(40)) {
        addShape(svg, "rect", { x: 3 * k, width: 4, height: 14, fill: viridis(k / 39) });
      }
      entry.append(`${formatNumber(chart.top, 3)} or more`);
      return;
    }
    for (const m of chart.kind === "curves" ? range(method.size) : []) {
      const colour = hue === method ? pickColour(m, method.size) : "#444";
      addEntry(method.names[m], { colour, ...this.styleSolver(m) });
    }
    for (const h of chart.kind === "curves" && hue === method ? [] : range(hue.size)) {
      addEntry(hue.names[h], { colour: pickColour(h, hue.size), dash: "none", width: 8 });
    }
    if (this.panels.querySelector(".unsettled")) addEntry("unsettled", { mark: "ring" });
  }
}

const figures = [...document.querySelectorAll(".chart")].map((element) => new Figure(element));
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) figures.forEach((figure) => figure.draw());
  drawnWidth = innerWidth;
});

for (const button of document.querySelectorAll("button[data-file]")) {
  button.onclick = () => {
    const text = JSON.parse(document.getElementById("files").textContent)[button.dataset.file];
    const href = URL.createObjectURL(new Blob([text]));
    Object.assign(document.createElement("a"), { href, download: button.dataset.name }).click();
  };
}

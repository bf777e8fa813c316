"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const whole = [data.x[0], data.x[data.x.length - 1]];
const LEFT = 58, RIGHT = 30, WAYS = ["#1f77b4", "#e07b39"], OTHERS = ["#111111", "#17a2b8", "#b5179e", "#6a994e", "#777777"];
let view = whole.slice();

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(byId("section").namespaceURI, tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function indexAt(xs, x) {
  let low = 0, high = xs.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle; else high = middle;
  }
  return low;
}

function valueAt(xs, ys, x) {
  const i = indexAt(xs, x), span = xs[i + 1] - xs[i];
  return span > 0 ? ys[i] + (ys[i + 1] - ys[i]) * (x - xs[i]) / span : ys[i];
}

const covers = (xs, x) => xs.length > 1 && xs[0] <= x && x <= xs[xs.length - 1];
const inView = (xs, ys) => ys.slice(indexAt(xs, view[0]), indexAt(xs, view[1]) + 2);
const extent = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);

function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough), values = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) values.push(+(i * step).toPrecision(12));
  return values;
}

function chainageLabel(x) {
  const [at, start] = data.stationing.filter(([from], i) => i === 0 || from <= x).pop();
  const value = Math.round(start + x - at), size = Math.abs(value);
  return `${value < 0 ? "-" : ""}${Math.floor(size / 1000)}+${String(size % 1000).padStart(3, "0")}`;
}

/** Clear a chart, and return its size and a function that places a label where it touches no other. */
function canvas(svg) {
  svg.replaceChildren();
  const width = svg.clientWidth, height = +svg.getAttribute("height"), taken = [];
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  function label(text, attributes, places) {
    const node = add(svg, "text", attributes, text), size = node.getBBox();
    for (const [x, y] of places(size.width)) {
      const left = Math.min(Math.max(x, 1), width - size.width - 1), top = y + size.y;
      const box = [left - 3, top, left + size.width + 3, top + size.height];
      if (left < 0 || box[1] < 0 || box[3] > height) continue;
      if (taken.some((t) => box[0] < t[2] && t[0] < box[2] && box[1] < t[3] && t[1] < box[3])) continue;
      taken.push(box);
      node.setAttribute("x", left);
      node.setAttribute("y", y);
      return y;
    }
    node.remove();
    return null;
  }
  return { svg, width, height, label, taken };
}

/** Axes and a clipped plot area. `marks` are [value, text] along the bottom. */
function axes(chart, xRange, yRange, top, title, marks) {
  const { svg, width, height, label } = chart, bottom = height - 24;
  const X = (x) => LEFT + (x - xRange[0]) / (xRange[1] - xRange[0]) * (width - LEFT - RIGHT);
  const Y = (y) => bottom - (y - yRange[0]) / (yRange[1] - yRange[0]) * (bottom - top);
  for (const [x, text] of marks) {
    add(svg, "path", { d: `M${X(x)} ${top}V${bottom + 4}`, stroke: "#e9ecf0" });
    label(text, {}, (w) => [[X(x) - w / 2, bottom + 19]]);
  }
  for (const y of ticks(...yRange, (bottom - top) / 36)) {
    add(svg, "path", { d: `M${LEFT} ${Y(y)}H${width - RIGHT}`, stroke: "#e9ecf0" });
    label(String(y), {}, (w) => [[LEFT - 6 - w, Y(y) + 4]]);
  }
  add(svg, "text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, title);
  const area = { x: LEFT, y: top, width: width - LEFT - RIGHT, height: bottom - top };
  add(add(svg, "clipPath", { id: `${svg.id}-clip` }), "rect", area);
  const plot = add(svg, "g", { "clip-path": `url(#${svg.id}-clip)`, fill: "none", "stroke-linejoin": "round" });
  add(svg, "rect", { ...area, fill: "none", stroke: "#aab2bd" });
  function path(xs, ys, first = 0, last = xs.length) {
    let d = "";
    last = Math.min(last, indexAt(xs, xRange[1]) + 2);
    for (let i = Math.max(first, indexAt(xs, xRange[0])); i < last; i++) d += `${d ? "L" : "M"}${X(xs[i]).toFixed(1)} ${Y(ys[i]).toFixed(1)}`;
    return d;
  }
  return { X, Y, plot, path, top, bottom };
}

function alongLine(chart, yRange, top, title) {
  const start = data.stationing[0][1];
  const marks = ticks(view[0] + start, view[1] + start, chart.width / 100).map((x) => [x - start, chainageLabel(x - start)]);
  const frame = axes(chart, view, yRange, top, title, marks);
  add(chart.svg, "path", { class: "cursor", stroke: "#1c2430", "stroke-width": 0.7, "data-span": `${top}V${frame.bottom}` });
  return frame;
}

function drawSection() {
  const chart = canvas(byId("section")), { colours } = data, top = 56;
  const levels = [data.ground, data.track].flatMap((ys) => inView(data.x, ys));
  const others = data.others.filter((other) => other.x[0] < view[1] && other.x[other.x.length - 1] > view[0]);
  const [low, high] = extent(levels.concat(others.flatMap((other) => inView(other.x, other.track))));
  const pad = 0.08 * (high - low) + 3;
  const { X, Y, plot, path, bottom } = alongLine(chart, [low - pad, high + pad], top, "Level, m");
  const ground = path(data.x, data.ground);
  add(plot, "path", { d: `${ground}V${bottom}H${LEFT}Z`, fill: colours.ground, opacity: 0.1 });
  add(plot, "path", { d: ground, stroke: colours.ground, "stroke-width": 1.2 });
  for (const region of data.regions) {
    const points = region.points.map(([x, y]) => `${X(x).toFixed(1)},${Y(y).toFixed(1)}`).join(" ");
    const paint = { fill: colours.restriction, "fill-opacity": 0.3, stroke: colours.restriction, "stroke-width": 1.6, "stroke-linecap": "round" };
    add(plot, "polygon", { points, ...paint });
  }
  data.others.forEach((other, i) => add(plot, "path", { d: path(other.x, other.track), stroke: OTHERS[i % OTHERS.length], "stroke-dasharray": "5 4" }));
  for (const [kind, first, last] of data.stretches) {
    add(plot, "path", { d: path(data.x, data.track, first, last + 1), stroke: colours[kind], "stroke-width": 2.8, class: kind });
  }
  data.vpis[0].forEach((x, i) => add(plot, "circle", { cx: X(x), cy: Y(data.vpis[1][i]), r: 2.4, fill: "#fff", stroke: "#1c2430" }));
  for (const x of data.violations) add(plot, "circle", { cx: X(x), cy: Y(valueAt(data.x, data.track, x)), r: 8, stroke: "#d00000", "stroke-width": 2 });
  for (const station of data.stations.filter((s) => s.x >= view[0] && s.x <= view[1])) {
    const level = (x) => Y(valueAt(data.x, data.track, x));
    add(plot, "path", { d: `M${X(station.start)} ${level(station.start)}L${X(station.end)} ${level(station.end)}`, stroke: colours.station, "stroke-width": 7 });
    const y = chart.label(station.name, { class: "name" }, (w) => [48, 31, 14].map((row) => [X(station.x) - w / 2, row]));
    const leader = add(chart.svg, "path", { d: `M${X(station.x)} ${y === null ? top : y + 4}V${level(station.x)}`, stroke: "#8892a0", "stroke-dasharray": "2 3" });
    chart.svg.prepend(leader);
  }
}

function drawTrain(id, series, title) {
  if (!byId(id)) return;
  const highest = extent(data.ways.flatMap((way) => way[series === "speed" ? "limit" : series]))[1];
  const { plot, path } = alongLine(canvas(byId(id)), [0, 1.06 * highest || 1], 8, title);
  if (series === "speed") add(plot, "path", { d: path(data.ways[0].x, data.ways[0].limit), stroke: "#999" });
  data.ways.forEach((way, i) => add(plot, "path", { d: path(way.x, way[series]), stroke: WAYS[i], "stroke-width": 1.6 }));
}

function drawPlan() {
  const { svg, width, height, label, taken } = canvas(byId("plan")), [east, north] = data.plan;
  const size = [extent(east)[1], extent(north)[1]];
  const scale = Math.min((width - 120) / (size[0] || 1), (height - 90) / (size[1] || 1));
  const point = (x) => [width / 2 + (valueAt(data.x, east, x) - size[0] / 2) * scale, height / 2 - 8 - (valueAt(data.x, north, x) - size[1] / 2) * scale];
  add(svg, "rect", { width, height, fill: "#f7f8fa", rx: 6 });
  for (const [kind, first, last] of data.stretches) {
    const points = data.x.slice(first, last + 1).map((x) => point(x).map((v) => v.toFixed(1))).join(" ");
    add(svg, "polyline", { points, fill: "none", stroke: data.colours[kind], "stroke-width": 3.5, "stroke-linejoin": "round" });
  }
  for (let i = 0; i <= 300; i++) {
    const [x, y] = point(whole[0] + (whole[1] - whole[0]) * i / 300);
    taken.push([x - 1, y - 1, x + 1, y + 1]);
  }
  const metres = ticks(0, 150 / scale, 3)[1];
  add(svg, "path", { d: `M14 ${height - 16}v4h${metres * scale}v-4`, fill: "none", stroke: "#4d5866" });
  label(`${Math.round(metres)} m`, {}, () => [[20 + metres * scale, height - 10]]);
  label("↑ N", {}, () => [[12, 22]]);
  for (const station of data.stations) {
    const [x, y] = point(station.x);
    add(svg, "circle", { cx: x, cy: y, r: 4, fill: "#fff", stroke: data.colours.station, "stroke-width": 1.8 });
    label(station.name, { class: "name" }, (w) => [4, -8, 16, -20, 28].flatMap((dy) => [[x + 10, y + dy], [x - 10 - w, y + dy], [x - w / 2, y + dy]]));
  }
}

function drawConvergence() {
  if (!byId("convergence")) return;
  const costs = data.iterations.map((step) => step[data.objective] / data.money[0]), [low, high] = extent(costs);
  const pad = 0.1 * (high - low) || 0.01 * high || 1, marks = costs.map((_, i) => [i + 1, String(i + 1)]);
  const title = `${data.money[1]} ${data.currency} a year`;
  const { X, Y, plot, path } = axes(canvas(byId("convergence")), [0.5, costs.length + 0.5], [low - pad, high + pad], 10, title, marks);
  add(plot, "path", { d: path(marks.map(([x]) => x), costs), stroke: "#aab2bd" });
  data.iterations.forEach((step, i) => {
    const dot = add(plot, "circle", { cx: X(i + 1), cy: Y(costs[i]), r: 4, stroke: WAYS[0], fill: step.kept ? WAYS[0] : "#fff" });
    add(dot, "title", {}, `${step.stage}: ${costs[i].toFixed(3)}, ${step.vpis} VPIs`);
  });
}

function drawAlong() {
  drawSection();
  drawTrain("speed", "speed", "Speed, km/h");
  drawTrain("energy", "energy", "Energy so far, kWh");
}

function show(start, span) {
  span = Math.min(Math.max(span, 50), whole[1] - whole[0]);
  start = Math.min(Math.max(start, whole[0]), whole[1] - span);
  view = [start, start + span];
  drawAlong();
}

const zoom = (about, factor) => show(about - (about - view[0]) * factor, (view[1] - view[0]) * factor);

function describe(x, reach) {
  const ground = valueAt(data.x, data.ground, x), track = valueAt(data.x, data.track, x), sample = indexAt(data.x, x);
  const kind = data.stretches.find(([, , last]) => sample < last)[0];
  const lines = [`Chainage ${chainageLabel(x)}`, `Ground ${ground.toFixed(2)} m`, `Rail ${track.toFixed(2)} m, ${kind}`];
  lines.push(`${Math.abs(track - ground).toFixed(2)} m ${track < ground ? "below" : "above"} ground`, `Gradient ${data.gradient[sample].toFixed(1)} ‰`);
  for (const other of data.others) if (covers(other.x, x)) lines.push(`${other.name} ${valueAt(other.x, other.track, x).toFixed(2)} m`);
  if (covers(data.ways[0].x, x)) lines.push(`Speed ${data.ways.map((way) => valueAt(way.x, way.speed, x).toFixed(0)).join(" out, ")} back, km/h`);
  for (const station of data.stations) if (x > station.start - reach && x < station.end + reach) lines.push(`Station ${station.name}`);
  data.vpis[0].forEach((at, i) => Math.abs(at - x) < reach && lines.push(`VPI ${chainageLabel(at)}, ${data.vpis[1][i].toFixed(2)} m`));
  for (const region of data.regions) {
    const [from, to] = extent(region.points.map((p) => p[0])), [low, high] = extent(region.points.map((p) => p[1]));
    if (x > from - reach && x < to + reach) lines.push(`${region.name}: ${low.toFixed(1)} to ${high.toFixed(1)} m`);
  }
  return lines.join("\n");
}

for (const svg of document.querySelectorAll(".chart")) {
  const tip = byId("tip"), perPixel = () => (view[1] - view[0]) / (svg.clientWidth - LEFT - RIGHT);
  const pixel = (event) => Math.min(Math.max(event.clientX - svg.getBoundingClientRect().left, LEFT), svg.clientWidth - RIGHT);
  const chainage = (event) => view[0] + (pixel(event) - LEFT) * perPixel();
  const cursors = (x) => document.querySelectorAll(".cursor").forEach((c) => c.setAttribute("d", x ? `M${x} ${c.dataset.span}` : ""));
  let held = null;
  svg.addEventListener("wheel", (event) => { event.preventDefault(); zoom(chainage(event), event.deltaY > 0 ? 1.3 : 1 / 1.3); }, { passive: false });
  svg.addEventListener("pointerdown", (event) => { held = chainage(event); svg.setPointerCapture(event.pointerId); });
  for (const name of ["pointerup", "pointercancel"]) svg.addEventListener(name, () => { held = null; });
  svg.addEventListener("pointerleave", () => { tip.hidden = true; cursors(null); });
  svg.addEventListener("pointermove", (event) => {
    if (held !== null) show(view[0] + held - chainage(event), view[1] - view[0]);
    cursors(pixel(event));
    tip.hidden = false;
    tip.textContent = describe(chainage(event), 4 * perPixel());
    tip.style.left = `${event.clientX + (event.clientX > innerWidth / 2 ? -tip.offsetWidth - 14 : 14)}px`;
    tip.style.top = `${Math.max(Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4), 0)}px`;
  });
}
byId("zoom-in").onclick = () => zoom((view[0] + view[1]) / 2, 0.5);
byId("zoom-out").onclick = () => zoom((view[0] + view[1]) / 2, 2);
byId("zoom-all").onclick = () => show(whole[0], Infinity);
data.others.forEach((other, i) => {
  const entry = byId("others").appendChild(document.createElement("span"));
  entry.textContent = `╌ ${other.name}`;
  entry.style.color = OTHERS[i % OTHERS.length];
});

function drawAll() {
  drawAlong();
  drawPlan();
  drawConvergence();
}
addEventListener("resize", drawAll);
drawAll();

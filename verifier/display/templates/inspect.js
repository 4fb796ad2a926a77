"use strict";
const byId = (id) => document.getElementById(id);
const { points, edges, errors, frames, signs, decimates } = JSON.parse(byId("data").textContent);
const INK = "#1b1f24", RED = "#c62828", BLUE = "#1f6fb5", GREY = "#57606a";
const picture = byId("drawing").querySelector("svg"), plot = byId("plot"), slider = byId("slider");
const [bits, checks, names] = ["circle", "rect", "text"].map((tag) => [...picture.querySelectorAll(tag)]);
const stages = [...document.querySelectorAll(".stage")];
const last = frames.length - 1;

function add(parent, tag, attributes, text = "") {
  const node = parent.appendChild(document.createElementNS(picture.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// Styles are attributes, so that the saved drawing stands alone.
for (const bit of errors) {
  bits[bit].setAttribute("stroke", RED);
  bits[bit].setAttribute("stroke-width", 3);
}
const rings = bits.map((_, bit) => add(picture, "circle",
  { cx: points[bit][0], cy: points[bit][1], r: 18, fill: "none", stroke: BLUE, "stroke-width": 2, class: "ring" }));

// Each message sits on its edge, as far from the other labels, nodes and edges as it can.
const along = ([bit, check], shares) => shares.map((t) => points[bit].map((start, i) => start + t * (points[check][i] - start)));
const taken = [...points];
const messages = edges.map((edge) => {
  const others = edges.filter((other) => other !== edge).flatMap((other) => along(other, [0.3, 0.4, 0.5, 0.6, 0.7, 0.8]));
  const room = (spot) => [...taken, ...others].reduce((least, [x, y]) => Math.min(least, Math.hypot(x - spot[0], y - spot[1])), 22);
  const spots = along(edge, [0.55, 0.45, 0.65, 0.37, 0.73, 0.3]);
  const [x, y] = spots.reduce((best, spot) => (room(spot) > room(best) ? spot : best));
  taken.push([x, y]);
  const halo = { stroke: "#fff", "stroke-width": 6, "stroke-linejoin": "round", "paint-order": "stroke" };
  return add(picture, "text", { x, y: y + 4, "font-size": 12, class: "message", ...halo });
});

const most = Math.max(1, frames.reduce((top, frame) => Math.max(top, frame.counts[0]), 0));
const plotX = (index) => 36 + (394 * index) / (last || 1), plotY = (count) => 156 - (122 * count) / most;
const firstOf = (stage) => frames.findIndex((frame, index) => index > 0 && frame.stage === stage);
stages.forEach((section, index) => {
  const start = firstOf(index + 1), end = index + 1 < stages.length ? firstOf(index + 2) : last;
  if (index % 2) add(plot, "rect", { x: plotX(start), y: 22, width: plotX(end) - plotX(start), height: 134, fill: "#eef1f4" });
  if (stages.length > 1 && plotX(end) - plotX(start) > 10) {
    const label = plotX(end) - plotX(start) > 50 ? `stage ${index + 1}` : index + 1;
    add(plot, "text", { x: (plotX(start) + plotX(end)) / 2, y: 16, "text-anchor": "middle" }, label);
  }
  section.addEventListener("click", () => show(start));
});
add(plot, "path", { d: "M36 22V156H430", fill: "none", stroke: GREY });
for (const count of new Set([0, Math.round(most / 2), most])) add(plot, "text", { x: 31, y: plotY(count) + 4, "text-anchor": "end" }, count);
for (const index of new Set([0, Math.round(last / 2), last])) add(plot, "text", { x: plotX(index), y: 170, "text-anchor": "middle" }, index);
add(plot, "text", { x: 233, y: 186, "text-anchor": "middle" }, "iteration");
add(plot, "text", { transform: "translate(10 90) rotate(-90)", "text-anchor": "middle" }, "wrong bits");
add(plot, "polyline", { points: frames.map((frame, i) => `${plotX(i)},${plotY(frame.counts[0])}`).join(" "), fill: "none", stroke: INK, "stroke-linejoin": "round" });
const cursor = add(plot, "line", { y1: 22, y2: 156, stroke: BLUE, "stroke-width": 1.5, id: "cursor" });

function show(wanted) {
  const index = Math.max(0, Math.min(last, wanted)), frame = frames[index];
  const values = frame.messages[byId("direction").value];
  slider.value = index;
  bits.forEach((bit, i) => {
    bit.setAttribute("fill", frame.wrong[i] === "1" ? INK : "#fff");
    names[i].setAttribute("fill", frame.wrong[i] === "1" ? "#fff" : INK);
    rings[i].setAttribute("display", frame.fixed[i] === "1" ? "inline" : "none");
  });
  checks.forEach((check, i) => check.setAttribute("fill", frame.odd[i] === "1" ? INK : "#fff"));
  messages.forEach((label, i) => {
    const value = values ? Math.round(values[i] * 10) / 10 : 0;
    label.textContent = values ? (value > 0 ? "+" : value < 0 ? "−" : "") + Math.abs(value) : "";
    label.setAttribute("fill", value * signs[i] < 0 ? RED : GREY);
  });
  for (const end of ["x1", "x2"]) cursor.setAttribute(end, plotX(index));
  stages.forEach((section, i) => section.classList.toggle("current", i + 1 === frame.stage));
  byId("step").textContent = frame.label;
  const [wrongCount, unsatisfiedCount, decimatedCount] = frame.counts;
  const decimated = decimates ? `, ${decimatedCount} decimated` : "";
  byId("counts").textContent = `In the whole code: ${wrongCount} wrong, ${unsatisfiedCount} unsatisfied${decimated}.`;
}

function move(key) {
  const now = Number(slider.value), stage = frames[now].stage;
  return {
    ArrowLeft: now - 1, ArrowRight: now + 1, Home: 0, End: last,
    ArrowUp: stage > 1 ? firstOf(stage - 1) : 0, ArrowDown: stage < stages.length ? firstOf(stage + 1) : last,
  }[key];
}

slider.max = last;
for (const control of [slider, byId("direction")]) control.addEventListener("input", () => show(Number(slider.value)));
byId("back").addEventListener("click", () => show(move("ArrowLeft")));
byId("forward").addEventListener("click", () => show(move("ArrowRight")));
plot.addEventListener("click", (event) => {
  const box = plot.getBoundingClientRect();
  show(Math.round(((((event.clientX - box.left) * 440) / box.width - 36) / 394) * last));
});
document.addEventListener("keydown", (event) => {
  if (move(event.key) === undefined || event.altKey || event.metaKey || event.target.tagName === "SELECT") return;
  event.preventDefault();
  show(move(event.key));
});
byId("save").addEventListener("click", () => {
  const file = new Blob([new XMLSerializer().serializeToString(picture)], { type: "image/svg+xml" });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `step-${slider.value}.svg` });
  link.click();
});
show(0);

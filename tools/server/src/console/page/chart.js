// Draws lines, points with error bars, bars and maps, in the colours of the page.

import { prefix } from "./common.js";

/** @typedef {{x: string, xUnit?: string, y: string, yUnit?: string, range?: number[], lines?: number[][][],
 *   fits?: number[][][], points?: number[][][], legend?: string[], bars?: number[][], barWidth?: number,
 *   xScale?: Scale, yScale?: Scale, bounds?: number[], map?: ColourMap, rules?: number[], fromZero?: boolean,
 *   fitColours?: number[]}} Chart */
/** @typedef {[string, number]} Scale The name of the unit to show an axis in, and its size. */
/** @typedef {{title: string, range: number[], values: number[][], cells: number[][]}} ColourMap */

const MARGIN = { left: 44, right: 12, top: 18, bottom: 20 };
const COLOUR_BAR_WIDTH = 56;
/** The colours that the style sheet has for series. */
const COLOURS = 6;

/** @param {string} tag @param {object} attributes @param {string} [text] */
function shape(tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text) made.textContent = text;
  return made;
}

/** Round values within a range. @param {number[]} range @param {number} most @returns {number[]} */
function ticks([low, high], most) {
  const rough = (high - low) / Math.max(1, most);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((times) => times * decade).find((step) => step >= rough) ?? rough;
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, n) => (first + n) * step);
}

/** @param {number[]} values @returns {number[]} */
function extent(values) {
  const [low, high] = values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  return low < high ? [low, high] : low === high ? [low - Math.abs(low) / 2, low + (Math.abs(low) / 2 || 1)] : [0, 1];
}

/** The edges of cells that lie around rising values. @param {number[]} values @returns {number[]} */
function edges(values) {
  const inner = values.slice(1).map((value, n) => (value + values[n]) / 2);
  return [2 * values[0] - inner[0], ...inner, 2 * values[values.length - 1] - inner[inner.length - 1]];
}

/** A colour from dark violet at 0 to light yellow at 1. @param {number} share */
const shade = (share) => `oklch(${0.3 + 0.62 * share} ${0.12 + 0.06 * share} ${315 - 213 * share})`;

/** @type {WeakMap<Element, Chart>} */
const drawn = new WeakMap();
const resizes = new ResizeObserver((boxes) => boxes.forEach(({ target }) => draw(target, drawn.get(target))));

/** A point is x, y, and the ends of its error bar. @param {Element} box @param {Chart} chart */
export function draw(box, chart) {
  if (!drawn.has(box)) resizes.observe(box);
  drawn.set(box, chart);
  const { lines = [], fits = [], points = [], bars = [], rules = [], barWidth = 0, fromZero = true, map } = chart;
  const [width, height] = [box.clientWidth, box.clientHeight];
  if (width < 100 || height < 50) return;
  const all = [...lines.flat(), ...points.flat(), ...bars];
  const [xEdges, yEdges] = map?.values.map(edges) ?? [];
  const xs = extent(xEdges ?? chart.range ?? [...all, ...fits.flat()].flatMap(([x]) => [x - barWidth / 2, x + barWidth / 2]));
  const heights = all.flatMap((point) => point.slice(1)).filter(Number.isFinite);
  const ys = extent(yEdges ?? chart.bounds ?? (fromZero ? [0, ...heights.map((y) => y * 1.05)] : heights));
  // The legend stands beside the data, never on them.
  const keyWidth = points.length > 1 ? Math.min(width / 3, 7 * Math.max(...(chart.legend ?? [""]).map((name) => name.length))) : 0;
  const [right, bottom] = [width - MARGIN.right - (map ? COLOUR_BAR_WIDTH : keyWidth), height - MARGIN.bottom];
  const x = (/** @type {number} */ value) => MARGIN.left + ((value - xs[0]) / (xs[1] - xs[0])) * (right - MARGIN.left);
  const y = (/** @type {number} */ value) => bottom - ((value - ys[0]) / (ys[1] - ys[0])) * (bottom - MARGIN.top);
  /** @param {number[]} range @returns {Scale} */
  const scale = (range, unit = "") => {
    const [letter, size] = /^(s|Hz|V)$/.test(unit) ? prefix(Math.max(...range.map(Math.abs))) : ["", 1];
    return [letter + unit, size];
  };
  const [[xUnit, xFactor], [yUnit, yFactor]] = [chart.xScale ?? scale(xs, chart.xUnit), chart.yScale ?? scale(ys, chart.yUnit)];
  const title = (/** @type {string} */ name, unit = "") => name + (unit && ` (${unit})`);
  const number = (/** @type {number} */ value) => String(+value.toPrecision(10));

  const svg = shape("svg", { width, height, role: "img", "aria-label": `${chart.y} against ${chart.x}` });
  for (const tick of ticks(ys, (bottom - MARGIN.top) / 22)) {
    svg.append(shape("path", { class: "grid", d: `M${MARGIN.left} ${y(tick)}H${right}` }));
    svg.append(shape("text", { x: MARGIN.left - 6, y: y(tick) + 4, "text-anchor": "end" }, number(tick / yFactor)));
  }
  for (const tick of ticks(xs, (right - MARGIN.left) / 70)) {
    svg.append(shape("path", { class: "grid", d: `M${x(tick)} ${MARGIN.top}V${bottom + 3}` }));
    svg.append(shape("text", { x: x(tick), y: height - 5, "text-anchor": "middle" }, number(tick / xFactor)));
  }
  const heading = `${map ? `${map.title}: ` : ""}${title(chart.y, yUnit)} against ${title(chart.x, xUnit)}`;
  svg.append(shape("text", { x: MARGIN.left, y: 11 }, heading));
  if (map) {
    const [low, high] = map.range;
    for (const [column, row, value] of map.cells) {
      const [left, top] = [x(xEdges[column]), y(yEdges[row + 1])];
      const size = { width: x(xEdges[column + 1]) - left, height: y(yEdges[row]) - top };
      svg.append(shape("rect", { class: "cell", x: left, y: top, ...size, fill: shade((value - low) / (high - low || 1)) }));
    }
    const [steps, tall] = [32, bottom - MARGIN.top];
    for (let step = 0; step < steps; step++) {
      const place = { x: right + 10, y: bottom - ((step + 1) * tall) / steps, width: 12, height: tall / steps + 0.5 };
      svg.append(shape("rect", { class: "scale", ...place, fill: shade(step / (steps - 1)) }));
    }
    svg.append(shape("text", { x: right + 26, y: bottom }, String(+low.toPrecision(3))));
    svg.append(shape("text", { x: right + 26, y: MARGIN.top + 8 }, String(+high.toPrecision(3))));
  }
  const path = (/** @type {number[][]} */ line) => line.map(([a, b], n) => `${n ? "L" : "M"}${x(a).toFixed(1)} ${Math.min(bottom, Math.max(MARGIN.top, y(b))).toFixed(1)}`).join("");
  lines.forEach((line, n) => svg.append(shape("path", { class: n ? "line second" : "line", d: path(line) })));
  for (const [at, value] of bars) {
    const [left, wide] = [x(at - barWidth / 2), x(xs[0] + barWidth) - x(xs[0])];
    svg.append(shape("rect", { class: "bar", x: left, y: y(value), width: Math.max(1, wide * 0.85), height: bottom - y(value) }));
  }
  fits.forEach((line, n) => svg.append(shape("path", { class: `line series-${(chart.fitColours?.[n] ?? 1) % COLOURS}`, d: path(line) })));
  rules.filter((at) => xs[0] <= at && at <= xs[1]).forEach((at) => svg.append(shape("path", { class: "rule", d: `M${x(at)} ${MARGIN.top}V${bottom}` })));
  points.forEach((series, n) => {
    const group = svg.appendChild(shape("g", { class: `series-${n % COLOURS}` }));
    for (const [at, value, low, high] of series) {
      if (low !== null) group.append(shape("path", { class: "line", d: `M${x(at)} ${y(low)}V${y(high)}` }));
      group.append(shape("circle", { class: "point", cx: x(at), cy: y(value), r: 2.8 }));
    }
    const place = { class: "key", x: right + 6, y: MARGIN.top + 12 * (n + 1) };
    if (keyWidth && place.y < bottom) group.append(shape("text", place, chart.legend?.[n]));
  });
  box.replaceChildren(svg);
}

/** Draws the curves or the bars of a chart as the server gives it. @param {Element} box @param {any} chart */
export function drawCurves(box, { x, x_scale, y, range, bounds, points, fits, fit_colours, legend, bars, bar_width, rules, from_zero }) {
  const series = { points, fits, fitColours: fit_colours, legend, rules, bars: bars ?? [], barWidth: bar_width ?? 0 };
  draw(box, { x, xScale: x_scale, y: y.split(", with")[0], range, bounds, fromZero: from_zero, ...series });
}

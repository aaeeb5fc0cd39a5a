// The editor, its parameters and diagram, and the run that it starts.

import { draw } from "./chart.js";
import { byId, element, notify, quantity, request, setText } from "./common.js";

/** @typedef {import("./common.js").Diagnostic} Diagnostic */

const UNTITLED = "untitled.seq";
const STARTER = "param t = 100 us\n\nparallel {\n    pulse(ttl0, t)\n    count(bright, t)\n}\n";
const MOST_BARS = 80;
const text = byId("text");
let [name, original] = [UNTITLED, STARTER];
/** @type {Map<string, ReturnType<typeof parameterRow>>} */
let parameters = new Map();
let [timer, checks, shownRun] = [0, 0, ""];
/** @type {any} */
let result = null;

/** @param {string} own */
function parameterRow(own) {
  const field = (/** @type {string} */ what, size = 9) => element("input", { size, ariaLabel: `${own} ${what}` });
  const [value, from, to, points] = [field("value", 12), field("from"), field("to"), field("points", 3)];
  const scanned = element("input", { type: "checkbox", ariaLabel: `scan ${own}` });
  const range = element("label", { hidden: true }, from, "to", to, "in", points, "points");
  value.oninput = () => changed(false);
  scanned.onchange = () => {
    [value.hidden, range.hidden] = [scanned.checked, !scanned.checked];
    for (const end of [from, to]) end.value ||= value.value || value.placeholder;
    points.value ||= "21";
  };
  const label = element("label", {}, element("span", {}, own), value);
  const node = element("div", { className: "parameter" }, label, range, element("label", {}, scanned, "scan"));
  return { node, value, scanned, scan: () => `${own}=${from.value}:${to.value}:${points.value}` };
}

/** A field that is left empty keeps the value in the text. @param {boolean} isRun */
function given(isRun) {
  const rows = [...parameters];
  const isScanned = (/** @type {any} */ row) => isRun && row.scanned.checked;
  const set = rows.filter(([, row]) => row.value.value.trim() && !isScanned(row));
  const scan = rows.filter(([, row]) => isScanned(row)).map(([, row]) => row.scan());
  return { name, text: text.value, parameters: Object.fromEntries(set.map(([own, row]) => [own, row.value.value])), scan };
}

/** Numbers the lines, and marks those that are spoken of. @param {(Diagnostic & {severity: string})[]} diagnostics */
function mark(diagnostics) {
  const kinds = new Map(diagnostics.flatMap(({ places, severity }) => places.filter((at) => at.file === name).map((at) => [at.line, severity])));
  const line = (/** @type {string} */ _, /** @type {number} */ n) => element("div", { className: kinds.get(n + 1) ?? "" }, String(n + 1));
  byId("lines").replaceChildren(...text.value.split("\n", 20000).map(line));
  const className = diagnostics.some(({ severity }) => severity === "error") ? "bad" : "";
  const textContent = diagnostics.map((diagnostic) => diagnostic.text).join("\n\n");
  Object.assign(byId("messages"), { textContent, className, hidden: !diagnostics.length });
  if (document.activeElement !== text) {
    const first = byId("lines").querySelector(".error");
    if (first) text.scrollTop = first.offsetTop - text.clientHeight / 2;
  }
}

/** @param {any} error */
function refused(error) {
  if (error.diagnostic) mark([error.diagnostic]);
  else notify(error.message);
}

/** Says whether the fields changed. @param {Record<string, string>} texts @returns {boolean} */
function showParameters(texts) {
  const names = Object.keys(texts);
  const differ = String(names) !== String([...parameters.keys()]);
  if (differ) {
    parameters = new Map(names.map((own) => [own, parameters.get(own) ?? parameterRow(own)]));
    byId("parameters").replaceChildren(...[...parameters.values()].map((row) => row.node));
  }
  for (const [own, row] of parameters) row.value.placeholder = texts[own];
  return differ;
}

async function check() {
  const number = ++checks;
  try {
    const checked = await request("check", given(false));
    if (number !== checks) return;
    mark(checked.warnings);
    showParameters(checked.parameter_texts);
    const length = `${checked.leads.length ? "at least " : ""}${quantity(checked.length_ns * 1e-9, "s")}`;
    setText(byId("facts"), `A shot lasts ${length}, in ${checked.instructions} instructions. ${checked.no_diagram ? `No diagram: ${checked.no_diagram}.` : ""}`);
    const diagram = Object.assign(byId("diagram"), { className: "diagram" });
    byId("timing").hidden = !checked.diagram_svg;
    URL.revokeObjectURL(diagram.href);
    diagram.href = diagram.firstChild.src = URL.createObjectURL(new Blob([checked.diagram_svg ?? ""], { type: "image/svg+xml" }));
  } catch (error) {
    // A field may be filled for a parameter that the text no longer has.
    const isSet = Object.keys(given(false).parameters).length > 0;
    const plain = isSet && (await request("check", { name, text: text.value }).catch(() => null));
    if (number !== checks) return;
    if (plain && showParameters(plain.parameter_texts)) return check();
    refused(error);
    setText(byId("facts"), "");
    byId("diagram").classList.add("stale");
  }
}

/** Edits outlast the page. @param {boolean} atOnce */
function changed(atOnce) {
  const isEdited = text.value !== original;
  byId("edited").hidden = byId("revert").hidden = !isEdited;
  try {
    if (isEdited) localStorage.setItem(`draft ${name}`, text.value);
    else localStorage.removeItem(`draft ${name}`);
  } catch {
    notify("The browser cannot keep this edit. Save a copy before you leave.");
  }
  clearTimeout(timer);
  timer = setTimeout(check, atOnce ? 0 : 300);
}

/** @param {string} wanted @returns {Promise<string>} */
async function read(wanted) {
  if (wanted === UNTITLED) return STARTER;
  return (await request(`sequence?name=${encodeURIComponent(wanted)}`)).text;
}

/** Follows a file that was saved elsewhere. An edit here stays. */
async function reread() {
  const [asked, saved] = [name, await read(name)];
  if (asked !== name || saved === original) return;
  if (text.value === original) text.value = saved;
  original = saved;
  changed(true);
}

/** @param {string} wanted */
async function open(wanted) {
  try {
    [name, original, parameters] = [wanted, await read(wanted), new Map()];
    byId("parameters").replaceChildren();
    localStorage.setItem("sequence", name);
    [text.value, text.scrollTop] = [localStorage.getItem(`draft ${name}`) ?? original, 0];
    changed(true);
  } catch (error) {
    notify(error.message);
  }
  byId("files").value = name;
}

async function list() {
  const { names, has_folder, models } = await request("sequences");
  if (!byId("fit").length) byId("fit").append(new Option("best", ""), ...models.map((/** @type {string} */ own) => new Option(own)));
  const all = [...new Set([UNTITLED, ...names])];
  if (String(all) !== String([...byId("files").options].map((option) => option.value))) {
    byId("files").replaceChildren(...all.map((own) => new Option(own, own, false, own === name)));
  }
  byId("files").title = has_folder ? "" : "Start the server with --sequences FOLDER to pick files";
  return all;
}

function drawResult() {
  const count = result.counts[byId("names").value];
  byId("histogram").hidden = !count?.histogram;
  byId("scan").hidden = !result.chart;
  if (result.chart) {
    const { x, x_scale, y, y_scale, map, ...series } = result.chart;
    const shown = map && !series.points.length ? { map, y: map.y.name, yScale: y_scale } : { y: y.split(",")[0], ...series };
    draw(byId("scan"), { x, xScale: x_scale, ...shown });
  }
  if (count?.histogram) {
    const barWidth = Math.floor((count.max - count.min) / MOST_BARS) + 1;
    const bins = new Map();
    for (const [photons, times] of count.histogram) {
      const middle = photons - (photons % barWidth) + (barWidth - 1) / 2;
      bins.set(middle, (bins.get(middle) ?? 0) + times);
    }
    draw(byId("histogram"), { x: "photons", y: "gates", bars: [...bins], barWidth });
  }
  const remarks = result.chart?.remarks ?? (count ? [`mean ${count.mean.toFixed(2)} photons in ${count.gates} gates`] : []);
  const map = result.chart?.points.length ? null : result.chart?.map;
  const [low, high] = map?.range.map((/** @type {number} */ own) => +own.toPrecision(3)) ?? [];
  const key = map ? [`${map.title} from ${low} (dark) to ${high} (light)`] : [];
  const lost = result.records_lost ? [`${result.records_lost} time tags were LOST; the counts are right`] : [];
  setText(byId("remarks"), [...key, ...remarks, ...lost, ...(result.warnings ?? []).map((/** @type {Diagnostic} */ own) => `warning: ${own.message}`)].join("\n"));
}

/** Once for each server. */
export async function build() {
  const [all, last] = [await list(), localStorage.getItem("sequence")];
  if (checks) check();
  else await open(last && all.includes(last) ? last : UNTITLED);
}

/** @param {any} state */
export async function show({ run, running, lent, pmt }) {
  byId("run").disabled = lent || run?.going || (running && !pmt.chop);
  byId("result").hidden = !run;
  if (!run) return;
  const shots = `${run.shots_done}${run.shots ? ` of ${run.shots}` : ""} shots`;
  setText(byId("outcome"), `${run.sequence}, ${shots}${run.going ? "" : run.complete ? ", complete" : `: ${run.error}`}`);
  Object.assign(byId("outcome"), { className: run.error ? "bad" : "faint", title: run.folder });
  byId("download").style.visibility = run.going ? "hidden" : "";
  Object.assign(byId("progress"), { max: run.shots ?? 1, value: run.shots ? run.shots_done : Number(!run.going) });
  const key = `${run.folder} ${run.analyses}`;
  if (key === shownRun) return;
  result = (await request("run", undefined, AbortSignal.timeout(5000))).result;
  shownRun = key;
  const [names, select] = [Object.keys(result.counts), byId("names")];
  if (String(names) !== String([...select.options].map((option) => option.value))) {
    select.replaceChildren(...names.map((own) => new Option(own, own, false, true)));
  }
  select.hidden = names.length < 2;
  drawResult();
}

text.oninput = () => changed(false);
text.onscroll = () => (byId("lines").style.top = `${-text.scrollTop}px`);
text.onkeydown = (/** @type {KeyboardEvent} */ event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) byId("run").click();
};
byId("files").onchange = () => open(byId("files").value);
byId("files").onfocus = () => list().catch(refused);
byId("names").onchange = drawResult;
byId("revert").onclick = () => {
  if (!confirm(`Drop your edits of ${name}?`)) return;
  localStorage.removeItem(`draft ${name}`);
  open(name);
};
byId("save").onclick = () => {
  const href = URL.createObjectURL(new Blob([text.value], { type: "text/plain" }));
  element("a", { href, download: name.split("/").pop() }).click();
};
byId("run").onclick = () => {
  const analysis = { fit: byId("fit").value || null, ions: Number(byId("ions").value) || null };
  const start = () => request("run", { ...given(true), analysis, shots: byId("shots").value.trim(), trace: byId("trace").checked });
  (text.value === original ? reread() : Promise.resolve()).then(start).then(check, refused);
};
addEventListener("focus", () => reread().catch(console.warn));

// The list of all runs, and the comparison of some.

import { draw } from "./chart.js";
import { byId, element, fill, localTime, notify, paced, request, setText, tableRow } from "./common.js";
import * as queue from "./queue.js";
import * as result from "./result.js";

const PAGE = 10;
const MOST_COMPARED = 6;
let [offset, latest] = [0, ""];
/** The runs that are compared, by their ids. @type {Map<string|number, any>} */
const compared = new Map();

/** A run's first curve, or with no scan how often each number of photons came. @param {any} run */
function curveOf({ result: { chart, counts }, settings }) {
  if (chart) return chart.points.length ? { ...chart, y: chart.y.split(", with")[0], data: chart.points[0], fit: chart.points.length === 1 ? chart.fits[0] : [] } : null;
  const count = counts[settings.analysis.name ?? settings.last_count] ?? Object.values(counts).at(-1);
  const data = count?.histogram?.map((/** @type {number[]} */ [photons, times]) => [photons, times / count.gates, null, null]);
  return data && { x: "photons", unit: "photons", y: "share of the gates", data };
}

function showComparison() {
  const runs = [...compared.values()];
  byId("comparison").hidden = !runs.length;
  const curves = runs.map((run) => ({ id: run.id, ...curveOf(run) }));
  const first = curves.find((curve) => curve.data);
  const drawn = curves.filter((curve) => curve.data && curve.unit === first.unit && curve.y === first.y);
  byId("overlay").hidden = !first;
  const series = { points: drawn.map((own) => own.data), fits: drawn.map((own) => own.fit ?? []), legend: drawn.map((own) => `run ${own.id}`) };
  if (first) draw(byId("overlay"), { x: first.x, xScale: first.x_scale, y: first.y, bounds: first.bounds, fitColours: [...drawn.keys()], ...series });
  const others = curves.filter((curve) => !drawn.includes(curve)).map((curve) => `run ${curve.id}`);
  setText(byId("not-overlaid"), others.length ? `Not drawn, for want of a curve with these axes: ${others.join(", ")}` : "");
  const stored = (/** @type {any} */ run) => Object.entries(run.result.stored ?? {}).map(([name, own]) => [`stored ${name}`, own.text]);
  const facts = runs.map((run) => ({ sequence: run.sequence, shots: String(run.shots_done), ...result.parametersOf(run), ...Object.fromEntries(stored(run)), fit: run.result.chart?.remarks[0] }));
  const keys = [...new Set(facts.flatMap(Object.keys))].filter((key) => facts.some((own) => own[key] !== facts[0][key]) || (key === "fit" && facts[0].fit));
  byId("differences").replaceChildren(tableRow("differs", ...runs.map((run) => `run ${run.id}`)), ...keys.map((key) => tableRow(key, ...facts.map((own) => own[key] ?? "–"))));
}

/** @param {string|number} id @param {HTMLInputElement} box */
async function compare(id, box) {
  try {
    if (box.checked && compared.size >= MOST_COMPARED) throw new Error(`At most ${MOST_COMPARED} runs can be compared.`);
    const run = box.checked && (await request(result.route(id)));
    if (box.checked) compared.set(id, run);
    else compared.delete(id);
  } catch (error) {
    box.checked = false;
    notify(error.message);
  }
  showComparison();
}

/** @param {any} run */
function row({ id, started, sequence, scan, overrides, shots_done, complete, going, error }) {
  const box = element("input", { type: "checkbox", checked: compared.has(id), ariaLabel: `compare run ${id}`, title: "Compare", onchange: () => compare(id, box) });
  const opener = element("button", { className: "link", ariaLabel: `open run ${id}`, onclick: () => result.open(id) }, String(id));
  const facts = [localTime(started), going ? "going" : `${shots_done} shots`, ...scan.map((/** @type {string} */ name) => `${name} scanned`), ...Object.entries(overrides).map(([name, text]) => `${name} = ${text.slice(0, 40)}`)];
  const remarks = [element("small", {}, facts.join(", ")), element("small", { className: "bad" }, complete || going ? "" : (error ?? "unfinished"))];
  const again = element("button", { ariaLabel: `run ${id} again`, title: "Queues it with the text, parameters and stored values that it had", onclick: () => queue.add({ rerun: id }) }, "Again");
  const zip = element("a", { className: "button", hidden: going, ariaLabel: `download run ${id}`, title: "Download", href: `api/${result.route(id)}/result.zip`, download: "" }, "↓");
  return tableRow(box, opener, [sequence, ...remarks], element("span", { className: "buttons" }, again, zip));
}

export const refresh = paced(async () => {
  const { runs, total } = await request(`runs?${new URLSearchParams({ find: byId("find").value, offset: String(offset), limit: String(PAGE) })}`);
  fill(byId("runs"), [runs.map((/** @type {any} */ run) => (run.going ? run.id : run)), compared.size], () => runs.map(row));
  setText(byId("runs-shown"), total ? `${offset + 1} to ${offset + runs.length} of ${total}` : "no runs");
  [byId("newer").disabled, byId("older").disabled] = [!offset, offset + PAGE >= total];
});

/** @param {any} state */
export function show({ run }) {
  if (latest !== (latest = `${run?.folder} ${run?.going}`)) refresh();
}

/** @param {number} first */
const turnTo = (first) => ((offset = Math.max(0, first)), refresh());
byId("find").oninput = () => turnTo(0);
byId("newer").onclick = () => turnTo(offset - PAGE);
byId("older").onclick = () => turnTo(offset + PAGE);
byId("end-comparison").onclick = () => (compared.clear(), showComparison(), refresh());

// The run that is shown: the latest, or one that was opened. It can be analysed anew, also while it goes.

import { draw, drawCurves } from "./chart.js";
import { byId, localTime, notify, paced, quantity, remember, request, setOptions, setText } from "./common.js";

const MOST_BARS = 80;
/** The run that was opened, the latest one's progress, and the whole of the one that is shown. @type {any[]} */
let [opened, latest, shown] = [null, null, null];

/** @param {string|number} id */
export const route = (id) => `runs/${encodeURIComponent(id)}`;

/** @param {number} number @param {string} noun */
const plural = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** The heading says already whether the run is complete. @param {any} [chart] @returns {string[]} */
const remarksOf = (chart) => chart?.remarks.filter((/** @type {string} */ own) => !own.startsWith("the run is incomplete")) ?? [];

/** @param {any} run */
function showProgress(run) {
  const shots = `${run.shots_done}${run.shots ? ` of ${run.shots}` : ""} shots`;
  const pass = run.going && run.passes !== 1 ? `, pass ${run.pass + 1}` : "";
  const end = run.going ? "" : run.error ? `${run.complete ? ", complete, but" : ":"} ${run.error}` : ", complete";
  setText(byId("outcome"), `${run.sequence}, ${shots}${pass}${end}`);
  Object.assign(byId("outcome"), { className: run.error ? "bad" : "faint", title: run.folder });
  setText(byId("run-title"), `Run ${run.id}`);
  setText(byId("run-time"), localTime(run.started));
  byId("waiting").hidden = !run.waiting;
  Object.assign(byId("download"), { hidden: run.going, href: `api/${route(run.id)}/result.zip` });
  Object.assign(byId("progress"), { max: run.shots ?? 1, value: run.shots ? run.shots_done : Number(!run.going) });
}

/** Each parameter of a run, as it was set or scanned. @param {any} run @returns {Record<string, string>} */
export function parametersOf({ settings: { parameters, scan } }) {
  const ranges = scan.map((/** @type {any} */ { name, ends, points }) => [name, `${ends.join(" to ")} in ${plural(points, "point")}`]);
  return { ...parameters, ...Object.fromEntries(ranges) };
}

/** @param {any} run */
function showFacts(run) {
  const { waits, waits_timed_out, mean_wait_s, pauses, records_lost, tags, stored = {}, new_values = {}, warnings = [] } = run.result;
  const value = (/** @type {[string, any]} */ [name, own]) => `${name} = ${own.text}${own.error_text ? ` ± ${own.error_text}` : ""}${own.default ? " (the default)" : ""}`;
  const listed = (/** @type {string} */ title, /** @type {object} */ all) => Object.keys(all).length && `${title}: ${Object.entries(all).map(value).join(", ")}`;
  const lines = [
    Object.entries(parametersOf(run)).map(([name, text]) => `${name} = ${text}`).join("; "),
    listed("Read", stored),
    listed("Stored", new_values),
    tags && plural(tags, "time tag"),
    waits && `${plural(waits, "wait")} of ${quantity(mean_wait_s, "s")} on average; ${waits_timed_out} timed out`,
    pauses && `${plural(pauses, "pause")} within a shot`,
  ];
  setText(byId("run-facts"), lines.filter(Boolean).join("\n"));
  const doubts = [
    records_lost && `${records_lost} time tags were LOST; the counts are right`,
    waits_timed_out && `${waits_timed_out} of ${plural(waits, "wait")} timed out`,
    ...warnings.map((/** @type {any} */ own) => `warning: ${own.message}`),
  ];
  setText(byId("run-warnings"), doubts.filter(Boolean).join("\n"));
}

/** The analysis as the fields ask for it, or null if that is the run's own. @returns {object|null} */
function chosen() {
  const own = shown.settings.analysis;
  const thresholds = byId("threshold").value.split(",").filter((/** @type {string} */ part) => part.trim()).map((/** @type {string} */ part) => (/^\s*\d+\s*$/.test(part) ? Number(part) : part));
  const [name, fit] = [byId("names").value, byId("model").value || null];
  const isOwn = name === (own.name ?? shown.settings.last_count) && fit === (own.fit ?? null) && !thresholds.length;
  const model = fit === (own.fit ?? null) ? {} : { fit, fixed: {}, freed: [], peaks: null, center: null };
  return isOwn ? null : { ...own, name, ...model, ...(thresholds.length ? { threshold: null, thresholds } : {}) };
}

/** @param {any} count @param {number[]} thresholds */
function drawHistogram({ min, max, histogram }, thresholds) {
  const barWidth = Math.floor((max - min) / MOST_BARS) + 1;
  const bins = new Map();
  for (const [photons, times] of histogram) {
    const middle = photons - (photons % barWidth) + (barWidth - 1) / 2;
    bins.set(middle, (bins.get(middle) ?? 0) + times);
  }
  draw(byId("histogram"), { x: "photons", y: "gates", bars: [...bins], barWidth, rules: thresholds.map((own) => own + 0.5) });
}

/** @param {any} analysis The figures of one count, with their chart. */
function drawCounts(analysis) {
  const { chart, histogram = [], thresholds = [] } = analysis ?? {};
  const isScan = Boolean(analysis?.axes.length && analysis.gates);
  [byId("scan").hidden, byId("histogram").hidden] = [!isScan, !histogram.length];
  byId("curves").hidden = !(isScan && chart.map && chart.points.length);
  if (isScan && chart.map) draw(byId("scan"), { x: chart.x, xScale: chart.x_scale, y: chart.map.y.name, yScale: chart.y_scale, map: chart.map });
  if (isScan && chart.points.length) drawCurves(byId(chart.map ? "curves" : "scan"), chart);
  if (histogram.length) drawHistogram({ min: histogram[0][0], max: histogram.at(-1)[0], histogram }, thresholds);
  byId("threshold").placeholder = thresholds.join(", ") || "none";
  const mean = `mean ${analysis?.mean?.toFixed(2)} photons in ${plural(analysis?.gates, "gate")}`;
  const noThreshold = thresholds.length ? [] : ["no bright fraction: the counts do not show two populations; give a threshold"];
  setText(byId("remarks"), !analysis?.gates ? "" : [...(isScan ? [] : [mean]), ...remarksOf(chart), ...(isScan ? [] : noThreshold)].join("\n"));
}

async function showCounts() {
  const { id, result, settings } = shown;
  const names = Object.keys(result.counts);
  const hadNames = byId("names").length > 0;
  setOptions(byId("names"), names.map((own) => [own, own]));
  if (!hadNames) byId("names").value = [settings.analysis.name, settings.last_count, ...names].find((own) => names.includes(own));
  byId("choices").hidden = !names.length;
  for (const part of document.querySelectorAll("#choices .of-scan")) part.hidden = !settings.scan.length;
  const analysis = names.length ? chosen() : null;
  if (!names.length || (!analysis && result.scan)) return drawCounts(result.scan && { ...result.scan, chart: result.chart });
  try {
    drawCounts(await request(`${route(id)}/analysis`, { analysis }));
    byId("threshold").ariaInvalid = null;
  } catch (error) {
    drawCounts(null);
    setText(byId("remarks"), `no analysis: ${error.message}`);
    byId("threshold").ariaInvalid = Boolean(byId("threshold").value.trim()) || null;
  }
}

async function showTags() {
  byId("tags").hidden = !shown.result.tags;
  if (!shown.result.tags) return;
  const [period, most] = [byId("period").value.trim(), byId("latest").value];
  const ask = (/** @type {string} */ kind, /** @type {object} */ more) =>
    request(`${route(shown.id)}/${kind}?${new URLSearchParams({ ...(most && { latest: most }), ...more })}`).catch((error) => ({ error }));
  const [times, fold] = await Promise.all([ask("histogram", {}), period ? ask("fold", { period }) : {}]);
  [byId("arrivals").hidden, byId("fold").hidden] = [!times.chart, !fold.chart];
  if (times.chart) drawCurves(byId("arrivals"), times.chart);
  if (fold.chart) drawCurves(byId("fold"), fold.chart);
  byId("period").ariaInvalid = Boolean(fold.error) || null;
  setText(byId("depth"), fold.depth ? `depth ${fold.depth.value.toFixed(3)} ± ${fold.depth.error.toFixed(3)}` : "");
  setText(byId("tag-remarks"), [times.error?.message, fold.error?.message, ...remarksOf(fold.chart)].filter(Boolean).join("\n"));
}

const refresh = paced(async () => {
  const id = opened ?? latest?.id;
  if (id === undefined) return;
  const run = await request(route(id), undefined, AbortSignal.timeout(60000)).catch((error) => {
    if (opened === id) (notify(error.message), open(null));
    throw error;
  });
  if (run.folder !== shown?.folder) {
    byId("names").replaceChildren();
    [byId("threshold").value, byId("model").value] = ["", run.settings.analysis.fit ?? ""];
  }
  shown = run;
  byId("result").hidden = false;
  showProgress(run.id === latest?.id ? latest : run);
  showFacts(run);
  await Promise.all([showCounts(), showTags()]);
});

/** Shows this run, or with null always the latest. @param {string|number|null} id */
export function open(id) {
  opened = id;
  byId("follow").hidden = id === null;
  refresh();
  if (id !== null) byId("result").scrollIntoView({ block: "nearest" });
}

/** @param {any} state */
export function show({ run }) {
  const key = (/** @type {any} */ own) => `${own?.folder} ${own?.analyses} ${own?.going}`;
  const isNew = key(run) !== key(latest);
  latest = run;
  if (run && run.id === shown?.id) showProgress(run);
  if (isNew && (opened === null || shown?.going)) refresh();
}

byId("period").value = localStorage.getItem("period") ?? "";
byId("period").addEventListener("input", () => remember("period", byId("period").value));
for (const id of ["period", "latest"]) byId(id).oninput = byId(id).onchange = refresh;
// Whoever works on a run keeps it, also when another begins.
byId("choices").oninput = byId("choices").onchange = () => open(shown.id);
byId("follow").onclick = () => open(null);
byId("keep").onclick = () =>
  request(`${route(shown.id)}/analysis`, { analysis: chosen(), store: byId("keep-as").value.split(",") }).then(
    ({ new_values }) => showFacts({ ...shown, result: { ...shown.result, new_values } }),
    (error) => notify(error.message),
  );

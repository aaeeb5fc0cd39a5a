// The lab's stored values, and the history of one.

import { drawCurves } from "./chart.js";
import { byId, element, fill, localTime, order, paced, request, setText, tableRow } from "./common.js";

/** The value whose history is plotted. @type {string|null} */
let plotted = null;

/** @param {[string, any]} entry */
function row([name, { text, error_text, time, run, device }]) {
  const plot = () => ((plotted = plotted === name ? null : name), refresh());
  const origin = [localTime(time), run?.split(/[/\\]/).pop(), device === "sim" && "simulated"].filter(Boolean).join(", ");
  const opener = element("button", { className: "link", ariaLabel: `history of ${name}`, title: "Plot its history", onclick: plot }, name);
  return tableRow(opener, [`${text.slice(0, 200)}${error_text ? ` ± ${error_text}` : ""}`, element("small", { title: run ?? "" }, origin)]);
}

export const refresh = paced(async () => {
  const { values = {}, file, error } = await request("values").catch((error) => ({ error }));
  fill(byId("values"), values, () => Object.entries(values).map(row));
  Object.assign(byId("values-remark"), { textContent: error?.diagnostic?.text ?? "", hidden: !error?.diagnostic });
  byId("values").title = file ?? "";
  const chart = plotted !== null && Object.hasOwn(values, plotted) && (await request(`values/${encodeURIComponent(plotted)}`)).chart;
  byId("value-history").hidden = !chart;
  setText(byId("value-remarks"), chart ? chart.remarks.join("; ") : "");
  if (chart) drawCurves(byId("value-history"), chart);
});

byId("set-value").onclick = async () => {
  if (await order("values", { name: byId("value-name").value.trim(), value: byId("value-text").value })) byId("value-text").value = "";
  refresh();
};
byId("value-text").addEventListener("keydown", (/** @type {KeyboardEvent} */ { key }) => key === "Enter" && byId("set-value").click());

// Asks the server for its state ten times a second, and hands that to the parts of the page.

import * as channels from "./channels.js";
import { byId, notify, paced, request, setText } from "./common.js";
import * as history from "./history.js";
import * as pmt from "./pmt.js";
import * as queue from "./queue.js";
import * as result from "./result.js";
import * as sequence from "./sequence.js";

const POLL_MS = 100;
/** A server that takes longer counts as lost. */
const PATIENCE_MS = 1500;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
let [started, nextReading] = [0, 0];

function applyTheme() {
  const theme = localStorage.getItem("theme") ?? (prefersDark.matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  document.body.classList.toggle("dark", theme === "dark");
}

/** @param {any} state @param {string[]} alerts */
function showHeader({ server, device, running, lent, run, pmt }, alerts) {
  document.body.classList.toggle("simulated", device.simulated);
  document.title = `${device.simulated ? "SIMULATOR · " : ""}${server.name}`;
  setText(byId("device"), device.simulated ? "SIMULATOR" : device.name);
  setText(byId("about"), `${server.name} · ${device.unit_file}`);
  setText(byId("alerts"), alerts.join(" · "));
  const isPlaying = running || (run?.going && !queue.isPaused());
  const activity = lent ? "LENT OUT" : pmt.chop ? "CHOPPING" : run?.waiting ? "WAITING" : isPlaying ? "RUNNING" : "IDLE";
  setText(byId("activity"), activity);
  byId("activity").classList.toggle("busy", activity !== "IDLE");
}

async function refresh() {
  const askedAt = performance.now();
  const state = await request(`state?readings=${nextReading}`, undefined, AbortSignal.timeout(PATIENCE_MS));
  if (state.server.started !== started) {
    channels.build(state);
    pmt.build(state);
    await sequence.build();
    started = state.server.started;
  }
  nextReading = state.pmt.next;
  showHeader(state, [...queue.alerts(), ...channels.show(state, askedAt)]);
  pmt.show(state, askedAt);
  for (const part of [sequence, result, history]) part.show(state);
}

async function follow() {
  for (;;) {
    const isLost = await refresh().then(() => false, (error) => (console.warn(error), true));
    byId("lost").hidden = !isLost;
    document.body.classList.toggle("offline", isLost);
    // The editor stays usable, but nothing that would set an output.
    for (const part of document.querySelectorAll("#modes, #chop, #window, #rf, .tiles")) part.inert = isLost;
    await new Promise((resolve) => setTimeout(resolve, isLost ? 5 * POLL_MS : POLL_MS));
  }
}

byId("stop").onclick = () =>
  request("stop", {}).then(
    ({ warnings }) => warnings.length && notify(warnings.map((/** @type {any} */ own) => own.message).join("\n")),
    (error) => notify(error.message),
  );
byId("theme").onclick = () => {
  localStorage.setItem("theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  applyTheme();
};
prefersDark.onchange = applyTheme;
applyTheme();
follow();
for (const [work, ms] of [[queue.refresh, 400], [paced(sequence.refresh), 1000], [history.refresh, 5000]]) {
  setInterval(() => started && !document.hidden && work(), ms);
}

// The queue: its jobs, its pause, and the chains that can join it.

import { byId, element, fill, localTime, notify, order, paced, request, setOptions, setText, tableRow } from "./common.js";
import * as result from "./result.js";

const MOST_SHOWN = 50;
/** The jobs that have left the queue and are still shown. */
const MOST_FINISHED = 3;
/** @type {any} */
let queue = { jobs: [], finished: [], paused: false };

export const isPaused = () => queue.paused;

/** What must be seen of the queue from anywhere on the page. @returns {string[]} */
export const alerts = () => (queue.paused && queue.jobs.length ? [`The queue is paused, since ${queue.pause_cause}.`] : []);

/** @param {number} seconds */
const period = (seconds) => (seconds >= 120 ? `${+(seconds / 60).toPrecision(4)} min` : `${+seconds.toPrecision(4)} s`);

/** @param {any} job @param {boolean} isQueued */
function row({ id, title, state, priority, every_s, due, step, steps, runs, error }, isQueued) {
  const facts = [steps > 1 && (state === "done" || (state === "waiting" && !step) ? `a chain of ${steps}` : `at ${step + 1} of ${steps}`), priority && `priority ${priority}`, every_s && `every ${period(every_s)}`, due && `next at ${localTime(due).slice(11)}`];
  const links = runs.slice(-Math.min(steps, 6)).map((/** @type {number} */ run) => element("button", { className: "link", ariaLabel: `open run ${run} of job ${id}`, onclick: () => result.open(run) }, `run ${run}`));
  const failure = element("small", { className: "bad" }, error ? `${isQueued ? "last round: " : ""}${error.message}` : "");
  const remarks = [element("small", {}, facts.filter(Boolean).join(", "), " ", ...links), failure];
  const cancel = element("button", { ariaLabel: `cancel job ${id}`, onclick: () => order(`queue/${id}/cancel`, {}).then(refresh) }, "Cancel");
  const made = tableRow(String(id), [title, ...remarks], element("span", { className: `state ${state}` }, state), isQueued ? cancel : "");
  return Object.assign(made, { className: isQueued ? "" : "finished" });
}

export const refresh = paced(async () => {
  queue = await request("queue");
  const { jobs, paused, pause_cause, waits_for_script } = queue;
  const [shown, finished] = [jobs.slice(0, MOST_SHOWN), queue.finished.slice(0, MOST_FINISHED)];
  fill(byId("jobs"), [shown, finished], () => [...shown.map((/** @type {any} */ job) => row(job, true)), ...finished.map((/** @type {any} */ job) => row(job, false))]);
  const length = jobs.length ? `${jobs.length} ${jobs.length > 1 ? "jobs" : "job"}${jobs.length > MOST_SHOWN ? `, the first ${MOST_SHOWN} shown` : ""}` : "empty";
  setText(byId("queue-state"), paused ? `${length}; paused, since ${pause_cause}` : waits_for_script ? `${length}; a script has the unit` : length);
  byId("queue-state").className = paused ? "warn" : "faint";
  setText(byId("pause"), paused ? "Resume" : "Pause");
  byId("pause").className = paused ? "primary" : "";
});

/** @param {string[]} chains The files of chains in the folder of sequences. */
export function offer(chains) {
  setOptions(byId("chains"), chains.map((own) => [own, own]));
  byId("chains").hidden = byId("add-chain").hidden = !chains.length;
}

/** Adds a job, and says so if it will not play. @param {object} job */
export function add(job) {
  const added = (/** @type {any} */ { id, paused }) => (paused && notify(`Job ${id} waits, since the queue is paused.`), result.open(null), refresh());
  request("queue", job).then(added, (error) => notify(error.diagnostic?.text ?? error.message));
}

byId("pause").onclick = () => order(byId("pause").textContent === "Resume" ? "queue/resume" : "queue/pause", {}).then(refresh);
byId("add-chain").onclick = () => add({ chain: byId("chains").value });

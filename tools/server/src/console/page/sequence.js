// Checks the sequence whenever it or its files change, and starts or queues its run.

import { byId, notify, quantity, request, setOptions, setText } from "./common.js";
import * as diagram from "./diagram.js";
import * as editor from "./editor.js";
import * as parameters from "./parameters.js";
import * as queue from "./queue.js";
import * as result from "./result.js";
import * as values from "./values.js";

let [timer, checks, unanswered, stamp] = [0, 0, 0, ""];

/** @param {import("./common.js").Diagnostic[]} diagnostics */
function mark(diagnostics) {
  editor.mark(diagnostics);
  parameters.mark(diagnostics.find(({ severity }) => severity === "error")?.about);
}

/** @param {any} error */
function refused(error) {
  if (error.diagnostic) mark([error.diagnostic]);
  else notify(error.message);
}

/** @param {any} checked */
function showFacts({ leads, length_ns, instructions, includes, stored }) {
  const length = `${leads.length ? "at least " : ""}${quantity(length_ns * 1e-9, "s")}`;
  const read = Object.entries(stored).map(([name, own]) => `${name} = ${own.text}${own.default ? " (the default)" : ""}`);
  setText(byId("facts"), `A shot lasts ${length}, in ${instructions} instructions.${read.length ? ` Stored: ${read.join(", ")}.` : ""}`);
  const unused = includes.filter((/** @type {string} */ file) => editor.draftOf(file) !== null);
  setText(byId("unused"), unused.map((/** @type {string} */ file) => `Your edit of ${file} is not used: a run includes the server's file.`).join(" "));
}

async function check() {
  const number = ++checks;
  unanswered++;
  try {
    const checked = await request(`check?${diagram.query()}`, { ...editor.current(), ...parameters.given() });
    if (number !== checks) return;
    if (parameters.show(checked.parameter_texts)) return check();
    mark([...(checked.run_error ? [checked.run_error] : []), ...(checked.run_warnings?.length ? checked.run_warnings : checked.warnings)]);
    showFacts(checked);
    diagram.show(checked);
  } catch (error) {
    // A field may be filled for a parameter that the text no longer has.
    const isSet = Object.keys(parameters.given().parameters).length > 0;
    const plain = isSet && (await request("check", editor.current()).catch(() => null));
    if (number !== checks) return;
    if (plain && parameters.show(plain.parameter_texts)) return check();
    refused(error);
    setText(byId("facts"), "");
    diagram.show(null);
  } finally {
    unanswered--;
  }
}

function changed(atOnce = false) {
  checks++;
  clearTimeout(timer);
  timer = setTimeout(check, atOnce ? 0 : 300);
}

/** Looks whether any file in the folder has changed, or the stored values. */
export async function refresh() {
  const listing = await request("sequences");
  const models = listing.models.map((/** @type {string} */ own) => [own, own]);
  for (const id of ["fit", "model"]) setOptions(byId(id), [["", "best"], ...models]);
  queue.offer(listing.chains);
  const [first, before] = [editor.list(listing), stamp];
  // A file that is written all the time must not keep a slow check from ending.
  if (unanswered || before === (stamp = listing.stamp)) return;
  values.refresh();
  if (!before) return editor.open(first);
  changed(true);
  await editor.reread();
}

/** Once for each server. */
export async function build() {
  stamp &&= "of another server";
  await refresh();
}

/** @param {any} state */
export function show({ run, running, lent, pmt }) {
  byId("run").disabled = lent || (running && !pmt.chop) || (run?.going && !queue.isPaused());
}

/** Sends the run as the page shows it, with the file as it is now. @param {string} route @param {object} more */
async function start(route, more) {
  try {
    await editor.reread().catch(console.warn);
    const answer = await request(route, { ...editor.current(), ...parameters.given(), ...more });
    if (answer.paused) notify(`Job ${answer.id} waits, since the queue is paused.`);
    result.open(null);
    queue.refresh();
    changed(true);
  } catch (error) {
    // A check that is on its way would take the error's mark away.
    checks++;
    clearTimeout(timer);
    refused(error);
  }
}

editor.listeners.opened = (name) => (parameters.open(name), diagram.reset());
editor.listeners.changed = parameters.listeners.changed = diagram.listeners.changed = changed;
byId("run").onclick = () => start("run", {});
byId("enqueue").onclick = () => start("queue", parameters.schedule());
byId("sequence").onkeydown = (/** @type {KeyboardEvent} */ event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) byId(byId("run").disabled ? "enqueue" : "run").click();
};

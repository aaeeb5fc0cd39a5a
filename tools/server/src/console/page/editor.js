// The text of a sequence: its file, the edits that this browser keeps, and the marks on its lines.

import { byId, element, notify, remember, request, setOptions, setText } from "./common.js";

/** @typedef {import("./common.js").Diagnostic} Diagnostic */

const UNTITLED = "untitled.seq";
const STARTER = "param t = 100 us\n\nparallel {\n    pulse(ttl0, t)\n    count(bright, t)\n}\n";
const text = byId("text");
let [name, original] = [UNTITLED, STARTER];
/** The sequences in the folder. @type {string[]} */
let names = [UNTITLED];
/** Who hears that a file has been opened, and that the text has changed. */
export const listeners = { opened: (/** @type {string} */ _name) => {}, changed: (/** @type {boolean} */ _atOnce) => {} };

export const current = () => ({ name, text: text.value });

/** The edit of a file that this browser keeps, if there is one. @param {string} file */
export const draftOf = (file) => localStorage.getItem(`draft ${file}`);

function showFiles() {
  // An edit stays within reach when its file has been renamed or removed.
  const edited = Object.keys(localStorage).filter((key) => key.startsWith("draft ")).map((key) => key.slice("draft ".length));
  setOptions(byId("files"), [...new Set([...names, ...edited.sort(), name])].map((own) => [own, draftOf(own) === null ? own : `${own} (edited)`]));
  byId("files").value = name;
  const isEdited = text.value !== original;
  const isOvertaken = isEdited && (localStorage.getItem(`base ${name}`) ?? original) !== original;
  byId("edited").hidden = byId("revert").hidden = !isEdited;
  setText(byId("edited"), isOvertaken ? "the file has changed since; a run uses the text here" : "edited here");
  byId("edited").className = isOvertaken ? "warn" : "faint";
}

/** Shows the edit that the browser keeps, which another tab may have made. Only typing writes it. */
function showDraft() {
  const wanted = draftOf(name) ?? original;
  if (text.value !== wanted) text.value = wanted;
  showFiles();
  listeners.changed(true);
}

/** @param {string|null} draft */
function keep(draft) {
  if (draft === null || draftOf(name) === null) remember(`base ${name}`, draft === null ? null : original);
  remember(`draft ${name}`, draft);
}

/** @param {string} wanted @returns {Promise<string>} */
async function read(wanted) {
  if (wanted === UNTITLED) return STARTER;
  if (!names.includes(wanted) && draftOf(wanted) !== null) return "";
  return (await request(`sequence?name=${encodeURIComponent(wanted)}`)).text;
}

/** Follows a file that was saved elsewhere. An edit here stays. */
export async function reread() {
  const [asked, saved] = [name, await read(name)];
  if (asked !== name || saved === original) return;
  if (text.value === original) text.value = saved;
  original = saved;
  if (draftOf(name) === saved) keep(null);
  showFiles();
  listeners.changed(true);
}

/** @param {string} wanted */
export async function open(wanted) {
  try {
    [name, original] = [wanted, await read(wanted)];
    remember("sequence", name);
    listeners.opened(name);
    showDraft();
    text.scrollTop = 0;
  } catch (error) {
    notify(error.message);
    showFiles();
  }
}

/** Takes the files of the folder, and gives the one to open first. @param {any} listing @returns {string} */
export function list({ names: files, has_folder }) {
  names = [UNTITLED, ...files];
  byId("files").title = has_folder ? "" : "Start the server with --sequences FOLDER to pick files";
  showFiles();
  const last = localStorage.getItem("sequence");
  return last && (names.includes(last) || draftOf(last) !== null) ? last : UNTITLED;
}

/** Numbers the lines, and marks those that are spoken of. @param {Diagnostic[]} diagnostics */
export function mark(diagnostics) {
  const kinds = new Map(diagnostics.flatMap(({ places, severity }) => places.filter((at) => at.file === name).map((at) => [at.line, severity])));
  const line = (/** @type {string} */ _, /** @type {number} */ n) => element("div", { className: kinds.get(n + 1) ?? "" }, String(n + 1));
  byId("lines").replaceChildren(...text.value.split("\n", 20000).map(line));
  const className = diagnostics.some(({ severity }) => severity === "error") ? "bad" : "warn";
  const textContent = [...new Set(diagnostics.map((diagnostic) => diagnostic.text))].join("\n\n");
  Object.assign(byId("messages"), { textContent, className, hidden: !diagnostics.length });
  if (document.activeElement !== text) {
    const first = byId("lines").querySelector(".error");
    if (first) text.scrollTop = first.offsetTop - text.clientHeight / 2;
  }
}

text.oninput = () => {
  keep(text.value === original ? null : text.value);
  showFiles();
  listeners.changed(false);
};
// A tab that was asleep may have missed another's edit.
text.onfocus = () => draftOf(name) !== null && draftOf(name) !== text.value && showDraft();
text.onscroll = () => (byId("lines").style.top = `${-text.scrollTop}px`);
addEventListener("storage", ({ key }) => key?.startsWith("draft ") && showDraft());
byId("files").onchange = () => open(byId("files").value);
byId("revert").onclick = () => {
  if (!confirm(`Drop your edits of ${name}?`)) return;
  keep(null);
  showDraft();
};
byId("save").onclick = () => {
  const href = URL.createObjectURL(new Blob([text.value], { type: "text/plain" }));
  element("a", { href, download: name.split("/").pop() }).click();
};

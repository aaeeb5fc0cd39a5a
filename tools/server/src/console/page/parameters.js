// The fields of a run: its parameters, their scans and its options. The browser keeps each for its file.

import { byId, element, remember, setText } from "./common.js";

const OPTIONS = ["shots", "passes", "shuffle", "zip", "trace", "fit", "ions", "store", "priority", "every"];
/** The field for each key of a request that an error can be about. */
const FIELDS = { shots: "shots", passes: "passes", analysis: "fit", store: "store", priority: "priority", every: "every" };
const FORMS = { even: "from, to", log: "in ratios", around: "around", list: "a list" };
let file = "";
/** @type {Map<string, ReturnType<typeof parameterRow>>} */
let rows = new Map();
export const listeners = { changed: () => {} };

/** Gives a field what the browser has kept for it, and keeps what it is given from now on.
 * @param {any} input @param {string} label */
function kept(input, label) {
  const [key, isBox] = [`field ${JSON.stringify([file, label])}`, input.type === "checkbox"];
  const saved = localStorage.getItem(key);
  if (isBox) input.checked = saved === null ? input.defaultChecked : saved === "true";
  else input.value = saved ?? input.defaultValue ?? input.options[0].value;
  input.oninput = input.onchange = () => {
    remember(key, String(isBox ? input.checked : input.value));
    listeners.changed();
  };
  return input;
}

/** @param {string} own */
function parameterRow(own) {
  const field = (/** @type {string} */ what, size = 9) => kept(element("input", { size, ariaLabel: `${own} ${what}` }), `${own} ${what}`);
  const [value, from, to, center, half, list] = [field("value", 12), field("from"), field("to"), field("center", 12), field("half span"), field("list", 28)];
  const points = kept(element("input", { size: 3, defaultValue: "21", ariaLabel: `${own} points` }), `${own} points`);
  const scanned = kept(element("input", { type: "checkbox", ariaLabel: `scan ${own}` }), `scan ${own}`);
  const options = Object.entries(FORMS).map(([kind, text]) => new Option(text, kind));
  const form = kept(element("select", { ariaLabel: `${own} form` }, ...options), `${own} form`);
  const parts = {
    ends: element("span", {}, from, " to ", to),
    around: element("span", {}, center, " ± ", half),
    points: element("span", {}, "in ", points, " points"),
    list: element("span", {}, list),
  };
  const [range, remark] = [element("span", { className: "range" }, form, ...Object.values(parts)), element("small", { className: "warn" })];
  const layOut = () => {
    [value.hidden, range.hidden] = [scanned.checked, !scanned.checked];
    [parts.around.hidden, parts.list.hidden] = [form.value !== "around", form.value !== "list"];
    [parts.ends.hidden, parts.points.hidden] = [["around", "list"].includes(form.value), form.value === "list"];
    setText(remark, scanned.checked || !value.value.trim() ? "" : "in place of the text's value");
  };
  scanned.addEventListener("click", () => {
    for (const end of [from, to].filter((input) => !input.value)) {
      end.value = value.value || value.placeholder;
      end.oninput();
    }
  });
  const label = element("label", {}, element("span", { className: "key" }, own), value);
  const node = element("div", { className: "parameter", oninput: layOut, onchange: layOut }, label, range, element("label", {}, scanned, "scan"), remark);
  layOut();
  const scan = () => {
    const count = points.value.trim() && `:${points.value}`;
    const ends = `${from.value}:${to.value}${count}`;
    return `${own}=${{ even: ends, log: `${ends}:log`, around: `${center.value}+-${half.value}${count}`, list: list.value }[form.value]}`;
  };
  const inUse = () => (scanned.checked ? [from, to, center, half, list, points] : [value]);
  return { node, value, center, scanned, scan, inUse };
}

/** Gives each parameter a row, and says whether the rows have changed. @param {Record<string, string>} texts Their values. */
export function show(texts) {
  const names = Object.keys(texts);
  const differ = String(names) !== String([...rows.keys()]);
  if (differ) {
    rows = new Map(names.map((own) => [own, rows.get(own) ?? parameterRow(own)]));
    byId("parameters").replaceChildren(...[...rows.values()].map((row) => row.node));
    remember(`parameters ${file}`, JSON.stringify(names));
  }
  for (const [own, row] of rows) row.value.placeholder = row.center.placeholder = texts[own];
  return differ;
}

/** Brings back the fields that a file had. @param {string} name */
export function open(name) {
  [file, rows] = [name, new Map()];
  byId("parameters").replaceChildren();
  show(Object.fromEntries(JSON.parse(localStorage.getItem(`parameters ${name}`) ?? "[]").map((/** @type {string} */ own) => [own, ""])));
  for (const id of OPTIONS) kept(byId(id), id);
}

/** The keys of a run's request. A field that is left empty keeps the value in the text. */
export function given() {
  const set = [...rows].filter(([, row]) => row.value.value.trim() && !row.scanned.checked);
  const scan = [...rows.values()].filter((row) => row.scanned.checked).map((row) => row.scan());
  const typed = (/** @type {string} */ id) => byId(id).value.trim();
  byId("zip").parentElement.hidden = scan.length < 2;
  for (const id of ["shuffle", "fit", "store"]) byId(id).parentElement.hidden = !scan.length;
  return {
    parameters: Object.fromEntries(set.map(([own, row]) => [own, row.value.value])),
    scan,
    zip: scan.length > 1 && byId("zip").checked,
    shuffle: scan.length > 0 && byId("shuffle").checked,
    shots: typed("shots"),
    passes: typed("passes") || "1",
    trace: byId("trace").checked,
    analysis: { fit: (scan.length && typed("fit")) || null, ions: Number(typed("ions")) || null },
    store: scan.length ? typed("store").split(",").filter((own) => own.trim()) : [],
  };
}

/** The keys that only a job in the queue has. */
export const schedule = () => ({ priority: byId("priority").value.trim() || null, every: byId("every").value.trim() || null });

/** Marks the fields that an error is about, and no others. @param {string} [about] */
export function mark(about) {
  const scanned = [...rows.values()].filter((row) => about === "scan" && row.scanned.checked);
  const wrong = rows.get(about)?.inUse() ?? (Object.hasOwn(FIELDS, about) ? [byId(FIELDS[about])] : scanned.flatMap((row) => row.inUse()));
  for (const input of byId("sequence").querySelectorAll("input, select")) input.ariaInvalid = wrong.includes(input) || null;
}

// The PMT's rate: the read-out, its history and its mode.

import { draw } from "./chart.js";
import { byId, element, order, prefix, quantity, setText } from "./common.js";
import { numberField } from "./field.js";

const SHOWN = 600;
/** The two halves of a differential rate must be among this many readings. */
const RECENT = 8;
/** @type {{hertz: number|null, on: boolean, window_s: number, assumed: boolean}[]} */
let readings = [];
let mode = "";
/** @type {string|null|undefined} */
let chopped;
/** @type {ReturnType<typeof numberField>} */
let windowField;

/** @param {string} wanted @param {number} [window_s] */
function setMode(wanted, window_s) {
  return order("pmt", { mode: wanted, window_s, chop: byId("chop").value || undefined });
}

/** What the read-out covers takes no keys. @param {boolean} isLarge */
function enlarge(isLarge) {
  byId("large").ariaPressed = byId("pmt").classList.toggle("large", isLarge);
  for (const section of document.querySelectorAll("section:not(#pmt)")) section.inert = isLarge;
}

addEventListener("keydown", ({ key }) => key === "Escape" && enlarge(false));

/** Once for each server. @param {any} state */
export function build({ pmt, ttl }) {
  [readings, chopped] = [[], undefined];
  const limits = pmt.window_limits_s.map((/** @type {number} */ seconds) => seconds * 1000);
  const kind = { label: "The collection time", unit: "ms", decimals: 0, size: 4, limits, quiet: true };
  windowField = numberField(kind, (ms) => setMode(mode, ms / 1000));
  byId("window").replaceChildren(windowField.node);
  const named = ttl.filter((/** @type {any} */ line) => line.named);
  const options = (named.length ? named : ttl).map((/** @type {any} */ { name }) => new Option(`chop ${name}`, name));
  byId("chop").replaceChildren(element("option", { value: "" }, "a script chops"), ...options);
  byId("chop").onchange = () => setMode(mode).finally(() => (chopped = undefined));
  for (const button of byId("modes").children) {
    button.onclick = () => {
      if (button.value === mode) return;
      byId("chop").value = "";
      setMode(button.value);
    };
  }
  byId("large").onclick = () => enlarge(byId("large").ariaPressed !== "true");
}

/** @param {any} state @param {number} askedAt */
export function show({ pmt, lent }, askedAt) {
  const isNew = mode !== pmt.mode;
  if (isNew && mode) readings = [];
  mode = pmt.mode;
  const isDifferential = mode === "differential";
  for (const button of byId("modes").children) [button.ariaPressed, button.disabled] = [button.value === mode, lent];
  byId("chop").hidden = !isDifferential;
  if (chopped !== (chopped = pmt.chop)) byId("chop").value = pmt.chop ?? "";
  windowField.show(+(pmt.window_s * 1000).toFixed(5), lent, askedAt);

  readings = [...readings, ...pmt.readings].slice(-SHOWN);
  const isStale = (pmt.age_s ?? Infinity) > 0.5 + 2 * Math.max(pmt.window_s, ...readings.slice(-2).map((own) => own.window_s));
  byId("rate").parentElement.classList.toggle("stale", isStale);
  const [on, off] = [true, false].map((label) => readings.slice(-RECENT).findLast((reading) => reading.on === label));
  const hertz = (/** @type {any} */ reading) => (reading ? (reading.hertz ?? Infinity) : NaN);
  const rate = isDifferential ? hertz(on) - hertz(off) : hertz(on);
  // One unit for the whole range of a PMT, so that a glance is not misled by a prefix.
  const [letter, factor] = prefix(Math.abs(rate) < 1e7 || !Number.isFinite(rate) ? 1e3 : 1e6);
  const digits = (rate / factor).toFixed(Math.abs(rate / factor) < 100 ? 2 : Math.abs(rate / factor) < 1000 ? 1 : 0);
  setText(byId("rate"), Number.isNaN(rate) ? "–" : Number.isFinite(rate) ? digits : "over");
  setText(byId("rate-unit"), `${letter}Hz`);
  const doubt = on?.assumed || off?.assumed ? `\nif each counts\nfor ${quantity(pmt.window_s, "s")}` : "";
  const halves = on && off ? `on  ${quantity(hertz(on), "Hz")}\noff ${quantity(hertz(off), "Hz")}${doubt}` : "";
  setText(byId("halves"), isStale ? (isDifferential ? "no readings:\nchoose a line to chop" : "no readings") : isDifferential ? halves : "");
  if (!pmt.readings.length && !isNew) return;

  /** @type {number[][][]} */
  const lines = [[], []];
  let time = 0;
  for (const reading of readings.toReversed()) {
    if (reading.hertz !== null) lines[reading.on ? 0 : 1].push([time, reading.hertz]);
    time -= reading.window_s;
  }
  const range = [Math.min(time, -100 * pmt.window_s), 0];
  draw(byId("history"), { x: "time", xUnit: "s", y: "rate", yUnit: "Hz", range, lines });
}

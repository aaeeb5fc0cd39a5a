// A field for a number that sets an output.

import { element, notify, setText } from "./common.js";

/** The units that a value may be typed in, each with its power of ten, by the field's own unit.
 * @type {Record<string, Record<string, number>>} */
const UNITS = {
  MHz: { GHz: 3, MHz: 0, kHz: -3, Hz: -6 },
  dBm: { dBm: 0 },
  V: { V: 0, mV: -3 },
  ms: { s: 3, ms: 0, us: -3, µs: -3, μs: -3 },
};

/** @param {string} text @param {string} unit @returns {number} The value in that unit, or NaN. */
function parse(text, unit) {
  const [, digits, exponent = "0", typed] = text.trim().replace("−", "-").replace(",", ".").match(/^([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d+))?\s*(\p{L}*)$/u) ?? [];
  return Number(`${digits}e${Number(exponent) + UNITS[unit][typed || unit]}`);
}

/** A number with its unit and limits. Enter sets it, Escape takes it back, and the arrows step it.
 * @param {{label: string, unit: string, decimals: number, size: number, limits: number[], quiet?: boolean}} kind
 * @param {(value: number) => Promise<boolean>} send */
export function numberField({ label, unit, decimals, size, limits, quiet }, send) {
  const input = element("input", { size, ariaLabel: label, placeholder: "not set", autocomplete: "off", spellcheck: false });
  const range = `${limits[0]} to ${limits[1]}`;
  const hint = element("small", {}, quiet ? "" : range);
  const node = element("label", { className: "field", title: `${range} ${unit}` }, input, ` ${unit}`, hint);
  /** What waits to be sent, and what the unit has. @type {(number|null)[]} */
  let [wanted, present] = [null, null];
  let sending = false;
  let settledAt = 0;
  /** The digit being stepped, which may have vanished from the text. @type {number|null} */
  let power = null;
  const isDirty = () => input.classList.contains("dirty");
  const setDirty = (/** @type {boolean} */ dirty) => {
    input.classList.toggle("dirty", dirty);
    setText(hint, dirty ? "Enter sets it" : quiet ? "" : range);
  };
  /** The caret stays at its digit. @param {number|null} value @param {number} places */
  const write = (value, places) => {
    const text = value === null ? "" : value.toFixed(places);
    const fromEnd = input.value.length - input.selectionEnd;
    if (text === input.value) return;
    input.value = text;
    if (document.activeElement === input) input.selectionStart = input.selectionEnd = Math.max(0, text.length - fromEnd);
  };
  const writeWhole = (/** @type {number|null} */ value) => {
    let places = decimals;
    while (value !== null && unit !== "V" && places < decimals + 6 && Math.abs(+value.toFixed(places) - value) > 1e-13) places++;
    write(value, places);
  };
  const takeBack = () => (setDirty(false), writeWhole(present));
  /** While one is on its way, only the latest waits. @param {number} value */
  const commit = async (value) => {
    setDirty(false);
    wanted = value;
    if (sending) return;
    for (sending = true; wanted !== null; ) {
      const next = wanted;
      wanted = null;
      if (await send(next)) {
        present = next;
      } else {
        wanted = null;
        if (!isDirty()) writeWhole(present);
      }
    }
    [sending, settledAt] = [false, performance.now()];
  };
  const pointAt = () => (input.value.includes(".") ? input.value.indexOf(".") : input.value.length);
  const afterFirstDigit = () => input.value.search(/\d/) + 1;
  /** A typed value is stepped but not set, since a step down from it could lie above what the unit has.
   * @param {number} from @param {number} way */
  const step = (from, way) => {
    if (!/^-?[\d.]+$/.test(input.value)) writeWhole(from);
    const places = Math.min(12, Math.max(decimals, input.value.length - pointAt() - 1));
    const caret = Math.max(input.selectionEnd, afterFirstDigit());
    power ??= caret <= pointAt() ? pointAt() - caret : Math.min(0, pointAt() + 1 - caret);
    const value = Math.min(limits[1], Math.max(limits[0], +(from + way * 10 ** power).toFixed(places)));
    // From beyond a limit, as from the amplitude that means off, the limit lies the other way.
    if (way * (value - from) <= 0) return notify(`${label} goes from ${range} ${unit}`);
    write(value, places);
    input.selectionStart = input.selectionEnd = Math.max(afterFirstDigit(), pointAt() - power + Number(power < 0));
    if (!isDirty()) commit(value);
  };
  input.onpointerdown = input.onfocus = () => (power = null);
  input.oninput = () => setDirty(true);
  input.onblur = () => isDirty() && notify(`${label} is not set to ${input.value}. In its field, Enter sets it and Escape takes it back.`);
  input.onkeydown = (/** @type {KeyboardEvent} */ event) => {
    if (!["ArrowUp", "ArrowDown"].includes(event.key)) power = null;
    if (event.key === "Escape") return takeBack();
    if (!["Enter", "ArrowUp", "ArrowDown"].includes(event.key)) return;
    event.preventDefault();
    if (/(^|[^\d])[1-9]\d{0,2},\d{3}(?!\d)/.test(input.value)) return notify(`The comma in ${input.value} could part the thousands. Write a decimal point, or leave it out.`);
    const value = parse(input.value, unit);
    // A step would take a slip such as a lost minus to the limit.
    if (Number.isNaN(value) || (isDirty() && !(limits[0] <= value && value <= limits[1]))) {
      notify(`${label} is a number of ${unit}, from ${range}${input.value && `, and not ${input.value}`}`);
      takeBack();
    } else if (event.key === "Enter") {
      if (/\p{L}/u.test(input.value)) writeWhole(value);
      commit(value);
    } else {
      step(value, event.key === "ArrowUp" ? 1 : -1);
    }
  };
  /** `askedAt` tells a state from before the last change. @param {number|null} value @param {boolean} locked @param {number} askedAt */
  const show = (value, locked, askedAt) => {
    input.disabled = locked;
    if (sending || askedAt < settledAt) return;
    present = value;
    if (!isDirty()) writeWhole(value);
  };
  return { node, show };
}

// The TTL lines, the RF channels, the static voltages and the unit's health.

import { byId, element, fill, notify, order, quantity, setText } from "./common.js";
import { numberField } from "./field.js";

/** @typedef {{node: HTMLElement, show: (channel: any, askedAt: number) => void}} Row */

/** The rows of each kind, by their names. @type {Record<string, Map<string, Row>>} */
let rows = {};

/** @param {string} name @param {...Node} before */
function title(name, ...before) {
  const remark = element("small");
  return { remark, node: element("div", { className: "name", title: name }, ...before, name, remark) };
}

/** @param {any} line @returns {Row} */
function ttlRow({ name }) {
  const button = (/** @type {string} */ mode) =>
    element("button", { value: mode, ariaLabel: `${name} ${mode}`, onclick: () => order("ttl", { name, mode }) }, mode);
  const buttons = ["on", "off", "auto"].map(button);
  const heading = title(name);
  const show = (/** @type {any} */ { mode, locked, chopped }) => {
    for (const own of buttons) [own.ariaPressed, own.disabled] = [own.value === mode, locked || (chopped && own.value !== "auto")];
    setText(heading.remark, chopped ? "being chopped" : "");
  };
  return { node: element("div", { className: "tile" }, heading.node, element("span", { className: "choice" }, ...buttons)), show };
}

/** @param {any} channel @returns {Row} */
function rfRow({ name, frequency_limits_mhz, amplitude_limits_dbm }) {
  const frequency = numberField(
    { label: `${name} frequency`, unit: "MHz", decimals: 6, size: 11, limits: frequency_limits_mhz },
    (frequency_mhz) => order("rf", { name, frequency_mhz }),
  );
  const amplitude = numberField(
    { label: `${name} amplitude`, unit: "dBm", decimals: 2, size: 6, limits: amplitude_limits_dbm },
    (amplitude_dbm) => order("rf", { name, amplitude_dbm }),
  );
  const lamp = element("span", { className: "lamp" });
  const output = element("button", { ariaLabel: `${name} output`, className: "output" });
  const heading = title(name, lamp);
  const node = element("div", { className: "channel" }, heading.node, frequency.node, amplitude.node, output);
  const show = (/** @type {any} */ rf, /** @type {number} */ askedAt) => {
    frequency.show(rf.frequency_mhz, rf.locked, askedAt);
    amplitude.show(rf.amplitude_dbm, rf.locked, askedAt);
    [output.ariaPressed, output.disabled] = [rf.on && !rf.locked, rf.locked];
    setText(output, rf.locked ? "sequence" : rf.on ? "RF is on" : rf.asked_on ? "switch off" : "RF is off");
    output.onclick = () => order("rf", { name, output: !rf.output });
    lamp.classList.toggle("lit", rf.on && !rf.locked);
    node.classList.toggle("locked", rf.locked);
    node.classList.toggle("faulty", Boolean(rf.problem));
    const level = rf.on ? "on" : rf.output ? "off until the power is raised" : "switched off";
    const fault = rf.problem && `${rf.problem}${rf.asked_on ? "; it comes on once it is back" : ""}`;
    setText(heading.remark, fault ?? (rf.locked ? "locked by a sequence" : level));
  };
  return { node, show };
}

/** @param {any} channel @returns {Row} */
function voltageRow({ name, limits }) {
  const field = numberField({ label: `${name} voltage`, unit: "V", decimals: 3, size: 8, limits }, (volts) => order("voltage", { name, volts, wait: false }));
  const heading = title(name);
  const node = element("div", { className: "tile" }, heading.node, field.node);
  const show = (/** @type {any} */ { volts, asked_volts, slewing, locked }, /** @type {number} */ askedAt) => {
    field.show(asked_volts, locked, askedAt);
    node.classList.toggle("locked", locked);
    setText(heading.remark, slewing ? `slewing, now ${volts?.toFixed(3) ?? "?"} V` : locked ? "locked by a sequence" : "");
  };
  return { node, show };
}

const MAKERS = { ttl: ttlRow, rf: rfRow, voltages: voltageRow };

/** Once for each server. @param {any} state */
export function build(state) {
  const typed = [...document.querySelectorAll(".field .dirty")].map((/** @type {any} */ input) => `${input.ariaLabel} = ${input.value}`);
  if (typed.length) notify(`The server was restarted before this was set: ${typed.join(", ")}`);
  rows = { ttl: new Map(), rf: new Map(), voltages: new Map() };
  byId("more-ttl").parentElement.open = !state.ttl.some((/** @type {any} */ line) => line.named);
  byId("voltage-section").hidden = !state.voltages.length;
}

/** Gives a box these children, and moves as few as it can. @param {HTMLElement} box @param {HTMLElement[]} nodes */
function arrange(box, nodes) {
  if (nodes.length === box.children.length && nodes.every((node, n) => box.children[n] === node)) return;
  for (const child of [...box.children]) if (!nodes.includes(child)) child.remove();
  nodes.forEach((node, n) => box.children[n] === node || box.insertBefore(node, box.children[n] ?? null));
}

/** An output with no name is folded away, unless it is held or has a voltage. @param {string} kind @param {any[]} channels @param {number} askedAt */
function showRows(kind, channels, askedAt) {
  const [plain, folded, focused] = [[], [], document.activeElement];
  const more = byId(`more-${kind}`);
  for (const channel of channels) {
    if (!rows[kind].has(channel.name)) rows[kind].set(channel.name, MAKERS[kind](channel));
    const { node, show } = rows[kind].get(channel.name);
    const isActive = (channel.mode ?? "auto") !== "auto" || channel.chopped || channel.asked_volts;
    const isInUse = node.parentElement === byId(kind) && node.contains(focused);
    (!more || channel.named || isActive || isInUse ? plain : folded).push(node);
    show(channel, askedAt);
  }
  arrange(byId(kind), plain);
  if (more) {
    arrange(more, folded);
    more.parentElement.hidden = !folded.length;
  }
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

/** Each line's title, text and whether it is good. @param {any} state @returns {[string, string, boolean?][]} */
function healthLines({ device, health: { clock, boards, absent, tags_lost, readings_lost, error } }) {
  const source = clock.reference_hz ? `external ${quantity(clock.reference_hz, "Hz")}` : "internal";
  const faulty = boards.filter((/** @type {any} */ board) => board.problem);
  const unclocked = boards.filter((/** @type {any} */ board) => board.reference === false);
  const known = [
    ["Clock", `${source}, ${clock.locked ? "locked" : "LOCK LOST"}`, clock.locked],
    ["DDS boards", `${boards.length - faulty.length} of ${boards.length} ready`, !faulty.length],
    ["2 GHz reference", unclocked.length ? `missing on ${unclocked.length}` : boards.length ? "present" : "no board", !unclocked.length],
  ];
  const unknown = device.target === "legacy" ? "the legacy gateware does not say" : "not yet known";
  return [
    ["Device", `${device.simulated ? "a simulator, with no hardware" : device.name}; ${device.target} gateware`],
    ...(clock.locked === null ? [["Clock and boards", unknown]] : known),
    ...faulty.map((/** @type {any} */ { name, board, problem }) => [`Board ${board}`, `${name} ${problem}`, false]),
    ...(absent.length ? [["Not plugged in", `${absent.length > 1 ? "boards" : "board"} ${absent.join(", ")}, which nothing names or turns on`]] : []),
    ["Lost records", `${tags_lost} time tags, ${readings_lost} PMT readings`, tags_lost + readings_lost === 0],
    ...(error ? [["Last error", error, false]] : []),
  ];
}

/** Gives a line on each thing that is wrong. @param {any} state @param {number} askedAt @returns {string[]} */
export function show(state, askedAt) {
  for (const kind of Object.keys(rows)) showRows(kind, state[kind], askedAt);
  const lines = healthLines(state);
  const className = (/** @type {boolean|undefined} */ good) => (good ? "good" : good === false ? "bad" : "");
  fill(byId("health"), lines, () => lines.flatMap(([name, text, good]) => [element("dt", {}, name), element("dd", { className: className(good) }, text)]));
  return lines.filter(([, , good]) => good === false).map(([name, text]) => `${name}: ${text}`);
}

// Requests, elements and numbers. Text from the server only ever becomes text nodes.

/** @typedef {{message: string, text: string, severity: string, about?: string, places: {file: string, line: number}[]}} Diagnostic */

/** @param {string} id @returns {any} */
export const byId = (id) => document.getElementById(id);

/** @param {string} tag @param {object} properties @param {...(Node|string)} children @returns {any} */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves a selection alone unless the text changes. @param {Node} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Gets, or with a body posts. A refusal is thrown with its `diagnostic`.
 * @param {string} route @param {object} [body] @param {AbortSignal} [signal] @returns {Promise<any>} */
export async function request(route, body, signal) {
  const headers = { "content-type": "application/json" };
  const posted = body && { method: "POST", headers, body: JSON.stringify(body) };
  const response = await fetch(`api/${route}`, { ...posted, signal });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error.message), { diagnostic: answer.error });
  return answer;
}

let noticeTimer = 0;

/** @param {string} text */
export function notify(text) {
  const notice = Object.assign(byId("notice"), { textContent: text, hidden: false });
  notice.onclick = () => (notice.hidden = true);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(notice.onclick, 8000);
}

/** Posts, and shows a refusal. @param {string} route @param {object} body @returns {Promise<boolean>} */
export function order(route, body) {
  return request(route, body).then(() => true, (error) => (notify(error.diagnostic?.text.replace(/^error: /, "") ?? error.message), false));
}

/** The SI prefix for a size, and its factor. @param {number} size @returns {[string, number]} */
export function prefix(size) {
  const power = size > 0 ? Math.max(-4, Math.min(3, Math.floor(Math.log10(size) / 3 + 1e-9))) : 0;
  return [["p", "n", "µ", "m", "", "k", "M", "G"][power + 4], 1000 ** power];
}

/** @param {number} value @param {string} unit @returns {string} */
export function quantity(value, unit) {
  const [letter, factor] = prefix(Math.abs(value));
  return `${+(value / factor).toPrecision(6)} ${letter}${unit}`;
}

/** A time as this computer's clock would show it. @param {string|null} time In RFC 3339. @returns {string} */
export function localTime(time) {
  const date = new Date(time ?? NaN);
  return Number.isNaN(+date) ? (time ?? "") : new Date(+date - 60000 * date.getTimezoneOffset()).toISOString().slice(0, 19).replace("T", " ");
}

/** Keeps text in this browser, or with null forgets it. @param {string} key @param {string|null} text */
export function remember(key, text) {
  try {
    if (text === null) localStorage.removeItem(key);
    else localStorage.setItem(key, text);
  } catch {
    notify("The browser cannot keep this edit. Save a copy before you leave.");
  }
}

/** Gives a select these options, and leaves it alone if it has them. @param {any} select @param {string[][]} options Each value and text. */
export function setOptions(select, options) {
  if (String(options) === String([...select.options].map(({ value, text }) => [value, text]))) return;
  const chosen = select.value;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value, false, value === chosen)));
}

/** @type {WeakMap<Element, string>} */
const filled = new WeakMap();

/** Fills a node anew only if its data have changed, so that no click is lost. @param {Element} node @param {any} data @param {() => (Node|string)[]} children */
export function fill(node, data, children) {
  const key = JSON.stringify(data);
  if (filled.get(node) !== key) node.replaceChildren(...children());
  filled.set(node, key);
}

/** @param {...(Node|string|(Node|string)[])} cells @returns {any} */
export const tableRow = (...cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, ...[cell].flat())));

/** Makes a function that starts `work`, or has it follow if it is going. Slow work rests three times as long as it took.
 * @param {() => Promise<any>} work @returns {() => void} */
export function paced(work) {
  let [isGoing, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isGoing) return;
    for (isGoing = true; isWanted; ) {
      isWanted = false;
      const began = performance.now();
      await work().catch(console.warn);
      await new Promise((resolve) => setTimeout(resolve, Math.min(5000, 3 * (performance.now() - began))));
    }
    isGoing = false;
  };
}

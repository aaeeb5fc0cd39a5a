// The timing diagram: which part of the shot it shows, and how large.

import { byId, setText } from "./common.js";

/** A diagram is shown at no less than this share of its size, since its text would be too small. */
const LEAST_READABLE = 0.8;
const image = byId("diagram").firstElementChild;
/** How large the user wants it, or null for as large as fits. @type {number|null} */
let zoom = null;
export const listeners = { changed: () => {} };

const fitting = () => Math.min(1, Math.max(LEAST_READABLE, byId("diagram").clientWidth / image.naturalWidth));

/** Keeps the middle of the view where it is. @param {number|null} wanted */
function setZoom(wanted) {
  const box = byId("diagram");
  const middle = (box.scrollLeft + box.clientWidth / 2) / box.scrollWidth;
  zoom = wanted && Math.min(8, Math.max(0.1, wanted));
  image.style.width = `${Math.floor(image.naturalWidth * (zoom ?? fitting()))}px`;
  if (box.scrollLeft) box.scrollLeft = middle * box.scrollWidth - box.clientWidth / 2;
}

/** The query for the part of the shot that is asked for. @returns {string} */
export function query() {
  const ends = ["from", "to"].map((key) => [key, byId(`diagram-${key}`).value.trim()]);
  return String(new URLSearchParams(ends.filter(([, text]) => text)));
}

/** @param {{diagram_svg?: string, no_diagram?: string}|null} checked Null after an error. */
export function show(checked) {
  byId("diagram").classList.toggle("stale", !checked?.diagram_svg);
  if (!checked) return;
  setText(byId("no-diagram"), checked.no_diagram ?? "");
  byId("diagram").hidden = byId("save-diagram").hidden = !checked.diagram_svg;
  if (!checked.diagram_svg) return;
  URL.revokeObjectURL(image.src);
  byId("save-diagram").href = image.src = URL.createObjectURL(new Blob([checked.diagram_svg], { type: "image/svg+xml" }));
}

export function reset() {
  byId("diagram-from").value = byId("diagram-to").value = "";
  zoom = null;
}

image.onload = () => setZoom(zoom);
addEventListener("resize", image.onload);
byId("zoom-in").onclick = () => setZoom((zoom ?? fitting()) * 1.4);
byId("zoom-out").onclick = () => setZoom((zoom ?? fitting()) / 1.4);
byId("diagram-from").oninput = byId("diagram-to").oninput = () => listeners.changed();
byId("zoom-reset").onclick = () => (reset(), listeners.changed());

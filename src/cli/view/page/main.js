/* Puts the panels on the page, keeps them in step, and passes on the keys. */

const COLOURS = `card ink faint rule heap small large leak fault misuse growth holes peak
  difference selected`.split(/\s+/);

/** @type {Log[]} */
const logs = JSON.parse(element(document, "#data").textContent ?? "");
const pictures = logs.flatMap((log) => log.pictures.map((source) => new Picture(source, log)));
const panels = pictures.map((picture) => new Panel(picture, pictures, lead));
const inspector = new Inspector();
let active = panels[0];

/** @param {Panel} leader */
function lead(leader) {
  active = leader;
  for (const panel of panels) {
    if (panel !== leader) panel.follow(leader);
    panel.root.classList.toggle("active", panel === leader);
    panel.drawSoon();
  }
  inspector.show(leader);
}

function leadWithNext() {
  lead(panels[(panels.indexOf(active) + 1) % panels.length]);
}

function repaintAll() {
  const style = getComputedStyle(document.documentElement);
  for (const panel of panels) {
    for (const name of COLOURS) panel.palette[name] = style.getPropertyValue(`--${name}`).trim();
    panel.repaint();
  }
}

/** @param {boolean} dark */
function setTheme(dark) {
  document.documentElement.classList.toggle("dark", dark);
  repaintAll();
}

function showAll() {
  for (const panel of [...panels, active]) panel.showAll();
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const pressesButton =
    event.key === "Enter" && document.activeElement instanceof HTMLButtonElement;
  if (pressesButton || event.ctrlKey || event.metaKey || event.altKey) return;
  if (press(active, event.key, event.shiftKey)) event.preventDefault();
}

document.title = `${pictures[0].source.title} · Coalmine`;
element(document, "main").append(...panels.map((panel) => panel.root));
element(document, ".keys").append(...listKeys());
inspector.show(active);
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
setTheme(prefersDark.matches);
prefersDark.addEventListener("change", () => setTheme(prefersDark.matches));
element(document, "#theme").addEventListener("click", () =>
  setTheme(!document.documentElement.classList.contains("dark")),
);
for (const button of document.querySelectorAll("button"))
  if (button.value) button.addEventListener("click", () => press(active, button.value, false));
/* A clicked button lets go of the focus, or it would take the next Enter. */
addEventListener("click", (event) => event.detail > 0 && element(document, "button:focus")?.blur());
addEventListener("resize", repaintAll);
addEventListener("keydown", onKey);

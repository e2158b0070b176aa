/* The keys. One table takes them, lists them, and serves the buttons. */

/**
 * @typedef {object} Key
 * @property {string[]} names As KeyboardEvent has them.
 * @property {string} help
 * @property {(panel: Panel, direction: number, far: boolean) => void} act The direction is -1
 *   for the first name.
 */

const PAN_PIXELS = 40;

/** @type {Key[]} */
const KEYS = [
  {
    names: ["ArrowLeft", "ArrowRight"],
    help: "step, further with Shift",
    act(panel, direction, far) {
      const stride = far ? Math.ceil((panel.view.end - panel.view.begin) / 100) : 1;
      panel.goTo(panel.cursor + direction * stride);
    },
  },
  { names: ["Home", "End"], help: "jump", act: (panel, way) => panel.goTo(way * Infinity) },
  { names: ["P"], help: "peak", act: (panel) => panel.goToLandmark("peak") },
  { names: ["N"], help: "next mark", act: (panel) => panel.goToNextMark() },
  { names: ["D"], help: "first difference", act: (panel) => panel.goToLandmark("difference") },
  { names: ["Enter"], help: "select the event's block", act: (panel) => panel.selectAtCursor() },
  { names: ["[", "]"], help: "the block below, above", act: (panel, way) => panel.selectNext(way) },
  { names: ["B", "F"], help: "its birth, its free", act: (panel, way) => panel.goToEndOfLife(way) },
  { names: ["Escape"], help: "select none", act: (panel) => panel.select(-1) },
  { names: ["-", "+", "="], help: "zoom", act: (panel, way) => panel.zoomAtCursor(2 ** -way) },
  {
    names: ["ArrowDown", "ArrowUp"],
    help: "pan",
    act: (panel, direction) => panel.pan(0, direction * PAN_PIXELS),
  },
  { names: ["0"], help: "show all", act: showAll },
  { names: ["V"], help: "next panel", act: leadWithNext },
];

/** False if the key does nothing.
 * @param {Panel} panel @param {string} name @param {boolean} far */
function press(panel, name, far) {
  const wanted = name.length === 1 ? name.toUpperCase() : name;
  const key = KEYS.find(({ names }) => names.includes(wanted));
  key?.act(panel, key.names[0] === wanted ? -1 : 1, far);
  return key !== undefined;
}

function listKeys() {
  /** @type {Record<string, string>} */
  const signs = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", "-": "−" };
  return KEYS.map(({ names, help }) => {
    const item = textIn("li", ` ${help}`);
    item.prepend(...names.map((name) => textIn("kbd", signs[name] ?? name)));
    return item;
  });
}

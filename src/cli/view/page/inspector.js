/* The tables under the panels: what is alive at the cursor, and the selected block. */

const MOST_ROWS = 100;

/** Above this many blocks, a census waits until the cursor rests. */
const MOST_COUNTED_AT_ONCE = 50_000;

class Inspector {
  constructor() {
    this.root = element(document, "aside");
    /** @type {Panel | null} */
    this.panel = null;
    this.cursor = -1;
    this.resting = 0;
  }

  /** @param {Panel} panel */
  show(panel) {
    this.showSelection(panel);
    if (panel === this.panel && panel.cursor === this.cursor) return;
    [this.panel, this.cursor] = [panel, panel.cursor];
    clearTimeout(this.resting);
    if (panel.picture.blocks.length / SHAPE <= MOST_COUNTED_AT_ONCE) return this.showCensus(panel);
    this.root.ariaBusy = "true";
    this.resting = setTimeout(() => this.showCensus(panel), REST);
  }

  /** @param {Panel} panel */
  showSelection({ picture, selected }) {
    const site = selected >= 0 ? picture.siteOf(selected) : undefined;
    const hasOwnLine = site?.owner && site.owner !== site.title;
    const details = [...(hasOwnLine ? [`owner ${site.owner}`] : []), ...(site?.calls ?? [])];
    element(this.root, ".life").textContent =
      selected >= 0 ? describeBlock(picture, selected) : "Click a block or a row, or press Enter.";
    element(this.root, ".stack").textContent = details.join("\n");
  }

  /** @param {Panel} panel */
  showCensus(panel) {
    const { picture, cursor } = panel;
    const census = takeCensus(picture, cursor);
    const bytes = picture.live[cursor] ?? 0;
    const amount = `${counted(bytes, "byte")} in ${counted(census.count, "block")}`;
    element(this.root, ".moment").textContent = `Alive at event ${whole(cursor + 1)}: ${amount}`;
    element(this.root, ".no-sites").hidden = picture.siteOfEvent.length > 0;
    for (const name of /** @type {const} */ (["sites", "sizes", "largest"])) {
      const rows = census[name].slice(0, MOST_ROWS).map((group) => rowFor(panel, group, bytes));
      const leftOut = census[name].length - rows.length;
      if (leftOut > 0) rows.push(textIn("li", `and ${whole(leftOut)} more`));
      element(this.root, `.${name}`).replaceChildren(...rows);
    }
    this.root.ariaBusy = "false";
  }
}

/** A row selects its largest block.
 * @param {Panel} panel @param {Group} group @param {number} allBytes */
function rowFor(panel, group, allBytes) {
  const row = textIn("li", "");
  const button = row.appendChild(textIn("button", ""));
  const amount = roughSize(group.bytes) + (group.blocks > 1 ? ` in ${whole(group.blocks)}` : "");
  button.append(textIn("span", group.label), textIn("span", ` ${amount}`));
  button.className = "row";
  button.title = `${group.label}: ${counted(group.bytes, "byte")} in ${counted(group.blocks, "block")}`;
  button.style.setProperty("--share", `${(100 * group.bytes) / (allBytes || 1)}%`);
  button.addEventListener("click", () => panel.select(group.largest));
  return row;
}

/* One picture on the page, with its view, its cursor and its selected block. Text from a log is
 * only ever set as textContent. */

/** How long the view must rest before a dense picture is painted afresh, in milliseconds. */
const REST = 120;

/** @param {ParentNode} parent @param {string} selector */
function element(parent, selector) {
  return /** @type {HTMLElement} */ (parent.querySelector(selector));
}

/** @param {string} tag @param {string} text */
function textIn(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** Moves and scales a range, keeping it inside [0, limit] and at least `least` long.
 * @param {number} from @param {number} length @param {number} least @param {number} limit */
function confine(from, length, least, limit) {
  const kept = Math.min(Math.max(length, least), limit);
  const start = Math.min(Math.max(from, 0), limit - kept);
  return [start, start + kept];
}

class Panel {
  /** @param {Picture} picture @param {Picture[]} pictures All on the page.
   * @param {(panel: Panel) => void} onChange */
  constructor(picture, pictures, onChange) {
    const template = /** @type {HTMLTemplateElement} */ (element(document, "#panel"));
    this.root = element(document.importNode(template.content, true), "section");
    const [map, overlay, charts] = this.root.querySelectorAll("canvas");
    this.map = map;
    this.overlay = overlay;
    this.charts = charts;
    this.picture = picture;
    this.changed = () => onChange(this);
    this.landmarks = landmarksOf(picture, pictures);
    const alike = pictures.filter((other) => shareScale(picture, other));
    const high = Math.max(...alike.map((other) => other.height));
    /** @type {View} */
    this.limits = { begin: 0, end: Math.max(picture.events, 1), low: 0, high };
    this.view = { ...this.limits };
    this.cursor = Math.max(picture.events - 1, 0);
    this.hovered = -1;
    this.selected = -1;
    /** @type {ReturnType<typeof paintBlocks> | null} */
    this.painted = null;
    this.resting = 0;
    this.drawing = 0;
    /** @type {Palette} */
    this.palette = {};
    this.writeTexts(pictures.some(({ source }) => source.fit !== ""));
    this.pointer = new Pointer(this);
  }

  /** @param {boolean} amongPolicies */
  writeTexts(amongPolicies) {
    const { title, fit, note, marks, marksLeftOut } = this.picture.source;
    element(this.root, ".title").textContent = element(this.root, "h2").title = title;
    if (amongPolicies)
      element(this.root, ".policy").textContent = fit ? `, by ${fit} fit` : ", as logged";
    element(this.root, ".totals").textContent = describeTotals(this.picture);
    element(this.root, ".note").textContent =
      marksLeftOut > 0 ? `${note} Left out: ${counted(marksLeftOut, "later mark")}.` : note;
    const failureFirst = [...this.landmarks, ...marks].sort(
      (first, second) => Number(second.sort === "failure") - Number(first.sort === "failure"),
    );
    for (const mark of failureFirst) {
      const button = textIn("button", `${describeOrigin(this.picture, mark.event)}: ${mark.text}`);
      button.className = mark.sort;
      button.addEventListener("click", () => this.goTo(mark.event));
      element(this.root, ".marks").appendChild(textIn("li", "")).append(button);
    }
  }

  frame() {
    return new Frame(this.view, this.map);
  }

  /** @param {number} begin @param {number} events @param {number} low @param {number} bytes */
  setView(begin, events, low, bytes) {
    [this.view.begin, this.view.end] = confine(begin, events, 4, this.limits.end);
    [this.view.low, this.view.high] = confine(low, bytes, 64, this.limits.high);
    this.changed();
  }

  /** @param {number} time @param {number} height The point that stays in place.
   * @param {number} inTime @param {number} inHeight How much more is shown. */
  zoom(time, height, inTime, inHeight) {
    const { begin, end, low, high } = this.view;
    const timeFactor = Math.max(inTime, Math.min(4 / (end - begin), 1));
    const heightFactor = Math.max(inHeight, Math.min(64 / (high - low), 1));
    this.setView(
      time - (time - begin) * timeFactor,
      (end - begin) * timeFactor,
      height - (height - low) * heightFactor,
      (high - low) * heightFactor,
    );
  }

  /** @param {number} factor */
  zoomAtCursor(factor) {
    const [block] = this.blocksToShow();
    const middle = (this.view.low + this.view.high) / 2;
    const height = this.picture.blocks[block + HEIGHT] ?? middle;
    this.zoom(this.cursor + 0.5, height, factor, factor);
  }

  /** @param {number} x @param {number} y */
  pan(x, y) {
    const frame = this.frame();
    const { begin, end, low, high } = this.view;
    this.setView(frame.timeAt(-x), end - begin, frame.heightAt(frame.height - y), high - low);
  }

  showAll() {
    this.setView(0, this.limits.end, 0, this.limits.high);
  }

  blocksToShow() {
    return [...(this.selected >= 0 ? [this.selected] : []), ...this.picture.blocksOf(this.cursor)];
  }

  /** Brings the cursor and some of each block into view, and zooms out only if it must.
   * @param {number[]} wanted */
  reveal(wanted) {
    const { blocks } = this.picture;
    const { begin, end, low, high } = this.view;
    const shown = this.cursor >= begin && this.cursor + 1 <= end;
    const from = shown ? begin : this.cursor - (end - begin) / 2;
    const lowestTop = Math.min(...wanted.map((at) => blocks[at + HEIGHT] + blocks[at + SIZE]));
    const highestFoot = Math.max(...wanted.map((at) => blocks[at + HEIGHT]));
    if (lowestTop > low && highestFoot < high)
      return this.setView(from, end - begin, low, high - low);
    const bytes = Math.max(high - low, 1.5 * (highestFoot - lowestTop));
    this.setView(from, end - begin, (lowestTop + highestFoot - bytes) / 2, bytes);
  }

  /** @param {number} time */
  setCursor(time) {
    this.cursor = Math.min(Math.max(Math.floor(time), 0), this.limits.end - 1);
  }

  /** @param {number} event */
  goTo(event) {
    this.setCursor(event);
    this.reveal(this.blocksToShow());
  }

  /** For the pointer, under which the view stays still.
   * @param {number} time @param {number} block */
  pick(time, block) {
    this.setCursor(time);
    this.selected = block;
    this.changed();
  }

  /** @param {number} block Or -1. */
  select(block) {
    this.selected = block;
    this.reveal(block >= 0 ? [block] : []);
  }

  selectAtCursor() {
    this.select(this.picture.blocksOf(this.cursor)[0] ?? this.selected);
  }

  /** @param {number} direction */
  selectNext(direction) {
    const next = this.picture.blockBeside(this.selected, direction, this.cursor);
    if (next >= 0) this.select(next);
  }

  /** @param {number} direction */
  goToEndOfLife(direction) {
    if (this.selected >= 0)
      this.goTo(this.picture.blocks[this.selected + (direction < 0 ? BIRTH : DEATH)]);
  }

  /** @param {string} sort */
  goToLandmark(sort) {
    const mark = this.landmarks.find((landmark) => landmark.sort === sort);
    if (mark) this.goTo(mark.event);
  }

  goToNextMark() {
    const { marks } = this.picture.source;
    const next = marks.find((mark) => mark.event > this.cursor) ?? marks[0];
    if (next) this.goTo(next.event);
  }

  /** Shows the same part of its own time as the other panel does and, if they mean the same
   * here, the same addresses and block.
   * @param {Panel} leader */
  follow(leader) {
    const scale = this.limits.end / leader.limits.end;
    this.view.begin = leader.view.begin * scale;
    this.view.end = Math.min(leader.view.end * scale, this.limits.end);
    this.setCursor((leader.cursor + 0.5) * scale);
    if (shareScale(this.picture, leader.picture))
      [this.view.low, this.view.high] = [leader.view.low, leader.view.high];
    if (this.picture.log === leader.picture.log)
      this.selected =
        leader.selected < 0
          ? -1
          : this.picture.born[leader.picture.blocks[leader.selected + BIRTH]];
  }

  drawOverlay() {
    const { picture, cursor, hovered, selected } = this;
    drawCursor(this.overlay, this.frame(), picture, this.palette, { cursor, hovered, selected });
  }

  repaint() {
    this.painted = paintBlocks(this.frame(), this.picture, this.palette);
    this.draw();
  }

  /** At most once a frame. While a dense picture moves, its last painting is stretched. */
  drawSoon() {
    cancelAnimationFrame(this.drawing);
    this.drawing = requestAnimationFrame(() => {
      clearTimeout(this.resting);
      const moved = JSON.stringify(this.painted?.view) !== JSON.stringify(this.view);
      if (moved && !this.painted?.dense) return this.repaint();
      if (moved) this.resting = setTimeout(() => this.repaint(), REST);
      this.draw();
    });
  }

  draw() {
    const { picture, palette, cursor } = this;
    if (!this.painted) return;
    drawMap(this.map, this.frame(), picture, palette, this.painted, this.landmarks);
    drawCharts(this.charts, this.frame(), picture, palette, cursor);
    this.drawOverlay();
    this.pointer.refresh();
    const status = element(this.root, ".status");
    status.textContent = picture.events > 0 ? describeEvent(picture, cursor) : "No events.";
    status.title = status.textContent;
  }
}

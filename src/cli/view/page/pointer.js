/* What a mouse or a finger does to a panel. */

/** In pixels: how far a click may slip, and how far from a block it may land. */
const [MOST_SLIP, MOUSE_REACH, FINGER_REACH] = [4, 3, 12];

class Pointer {
  /** @param {Panel} panel */
  constructor(panel) {
    this.panel = panel;
    /** Where it hovers.
     * @type {PointerEvent | null} */
    this.resting = null;
    const { overlay, charts } = panel;
    let [dragged, reach] = [0, MOUSE_REACH];
    let last = { x: 0, y: 0 };
    overlay.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    overlay.addEventListener("pointerleave", () => this.hover(null));
    overlay.addEventListener("pointerdown", (event) => {
      overlay.setPointerCapture(event.pointerId);
      [dragged, last] = [0, event];
      reach = event.pointerType === "touch" ? FINGER_REACH : MOUSE_REACH;
    });
    overlay.addEventListener("pointermove", (event) => {
      if (event.buttons === 0) return this.hover(event);
      dragged += Math.hypot(event.x - last.x, event.y - last.y);
      this.hover(null);
      panel.pan(event.x - last.x, event.y - last.y);
      last = event;
    });
    overlay.addEventListener("click", (event) => {
      if (dragged < MOST_SLIP) panel.pick(this.timeAt(event), this.blockAt(event, reach));
    });
    charts.addEventListener("click", (event) => panel.pick(this.timeAt(event), panel.selected));
  }

  /** @param {MouseEvent} event */
  pointOf(event) {
    const box = this.panel.overlay.getBoundingClientRect();
    return [event.x - box.x - gutterOf(this.panel.overlay), event.y - box.y];
  }

  /** @param {MouseEvent} event */
  timeAt(event) {
    return this.panel.frame().timeAt(this.pointOf(event)[0]);
  }

  /** @param {MouseEvent} event @param {number} reach */
  blockAt(event, reach) {
    const frame = this.panel.frame();
    const [x, y] = this.pointOf(event);
    const [time, height] = [frame.timeAt(x), frame.heightAt(y)];
    const [aside, above] = [frame.timeAt(x + reach) - time, frame.heightAt(y - reach) - height];
    return x >= 0 ? this.panel.picture.blockNear(time, height, aside, above) : -1;
  }

  /** @param {WheelEvent} event */
  onWheel(event) {
    event.preventDefault();
    const lines = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const factor = Math.exp(((event.deltaY || event.deltaX) * lines) / 400);
    const height = this.panel.frame().heightAt(this.pointOf(event)[1]);
    const [inTime, inHeight] = [event.altKey ? 1 : factor, event.shiftKey ? 1 : factor];
    this.panel.zoom(this.timeAt(event), height, inTime, inHeight);
  }

  /** @param {PointerEvent | null} event */
  hover(event) {
    const { panel } = this;
    const tooltip = element(document, "#tooltip");
    this.resting = event;
    panel.hovered = event ? this.blockAt(event, MOUSE_REACH) : -1;
    tooltip.hidden = panel.hovered < 0;
    if (event && panel.hovered >= 0) {
      tooltip.textContent = describeBlock(panel.picture, panel.hovered);
      tooltip.style.left = `${Math.min(event.x + 14, innerWidth - tooltip.offsetWidth - 4)}px`;
      tooltip.style.top = `${event.y + 14}px`;
    }
    panel.drawOverlay();
  }

  /** The picture may have moved under it. */
  refresh() {
    if (this.resting) this.hover(this.resting);
  }
}

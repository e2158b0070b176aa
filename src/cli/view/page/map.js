/* Draws addresses against time. Lengths are in CSS pixels. */

/**
 * @typedef {{begin: number, end: number, low: number, high: number}} View Events and heights.
 * @typedef {Record<string, string>} Palette The colours of page.css, by name.
 * @typedef {CanvasRenderingContext2D} Pen
 */

const MOST_SEPARATE_BLOCKS = 4000;

/** Room for the axis, left of the map and of the charts. A narrow one shortens addresses. */
const [WIDE_GUTTER, NARROW_GUTTER] = [112, 76];

/** @param {HTMLCanvasElement} canvas */
function gutterOf(canvas) {
  return canvas.clientWidth < 4 * WIDE_GUTTER ? NARROW_GUTTER : WIDE_GUTTER;
}

/** Sizes a canvas for the screen, clears it, and puts the origin right of the gutter.
 * @param {HTMLCanvasElement} canvas */
function penFor(canvas) {
  canvas.width = Math.max(canvas.clientWidth, 1) * devicePixelRatio;
  canvas.height = Math.max(canvas.clientHeight, 1) * devicePixelRatio;
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.setTransform(
    devicePixelRatio,
    0,
    0,
    devicePixelRatio,
    gutterOf(canvas) * devicePixelRatio,
    0,
  );
  pen.font = "11px ui-monospace, monospace";
  return pen;
}

/** A view on a part of the screen. */
class Frame {
  /** @param {View} view @param {HTMLCanvasElement} canvas */
  constructor(view, canvas) {
    this.view = { ...view };
    this.gutter = gutterOf(canvas);
    this.width = Math.max(canvas.clientWidth - this.gutter, 1);
    this.height = Math.max(canvas.clientHeight, 1);
  }

  /** @param {number} time */
  x(time) {
    return ((time - this.view.begin) / (this.view.end - this.view.begin)) * this.width;
  }

  /** @param {number} height */
  y(height) {
    return ((this.view.high - height) / (this.view.high - this.view.low)) * this.height;
  }

  /** @param {number} x */
  timeAt(x) {
    return this.view.begin + (x / this.width) * (this.view.end - this.view.begin);
  }

  /** @param {number} y */
  heightAt(y) {
    return this.view.high - (y / this.height) * (this.view.high - this.view.low);
  }

  /** @param {Float64Array} shapes @param {number} at */
  shows(shapes, at) {
    const { begin, end, low, high } = this.view;
    const during = shapes[at + BIRTH] < end && shapes[at + DEATH] > begin;
    return during && shapes[at + HEIGHT] < high && shapes[at + HEIGHT] + shapes[at + SIZE] >= low;
  }

  /** At least a pixel each way, and not far beyond the frame.
   * @param {Float64Array} shapes @param {number} at
   * @returns {[number, number, number, number]} */
  rectangle(shapes, at) {
    const left = Math.max(this.x(shapes[at + BIRTH]), -4);
    const right = Math.min(this.x(shapes[at + DEATH]), this.width + 4);
    const top = Math.max(this.y(shapes[at + HEIGHT] + shapes[at + SIZE]), -4);
    const bottom = Math.min(this.y(shapes[at + HEIGHT]), this.height + 4);
    const height = Math.max(bottom - top, 1);
    return [left, bottom - height, Math.max(right - left, 1), height];
  }

  /** @param {Pen} pen */
  clip(pen) {
    pen.beginPath();
    pen.rect(0, 0, this.width, this.height);
    pen.clip();
  }
}

/** @param {Pen} pen @param {Frame} frame @param {Picture} picture @param {Palette} palette
 * @param {number[]} shown */
function drawSeparateBlocks(pen, frame, picture, palette, shown) {
  const [small, large] = [palette.small, palette.large].map(channelsOf);
  pen.strokeStyle = palette.card;
  pen.lineWidth = 0.75;
  shown.sort((first, second) => Number(picture.isLeak(first)) - Number(picture.isLeak(second)));
  for (const block of shown) {
    const tone = picture.tones[block / SHAPE];
    const mixed = small.map((from, i) => Math.round(from + (large[i] - from) * tone));
    const rectangle = frame.rectangle(picture.blocks, block);
    pen.fillStyle = picture.isLeak(block) ? palette.leak : `rgb(${mixed.join()})`;
    pen.fillRect(...rectangle);
    if (rectangle[2] > 3 && rectangle[3] > 3) pen.strokeRect(...rectangle);
  }
}

/** The blocks, on a canvas of their own that can be stretched while the view moves.
 * @param {Frame} frame @param {Picture} picture @param {Palette} palette */
function paintBlocks(frame, picture, palette) {
  const shown = [];
  const { blocks } = picture;
  for (let at = 0; at < blocks.length && shown.length <= MOST_SEPARATE_BLOCKS; at += SHAPE)
    if (frame.shows(blocks, at)) shown.push(at);
  const dense = shown.length > MOST_SEPARATE_BLOCKS;
  const scale = dense ? 1 : devicePixelRatio;
  const canvas = document.createElement("canvas");
  canvas.width = Math.ceil(frame.width * scale);
  canvas.height = Math.ceil(frame.height * scale);
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.scale(scale, scale);
  if (dense)
    pen.putImageData(densityImage(picture, frame.view, canvas.width, canvas.height, palette), 0, 0);
  else drawSeparateBlocks(pen, frame, picture, palette, shown);
  return { canvas, view: frame.view, dense };
}

/** @param {Pen} pen @param {number[]} points Pairs of x and y. */
function trace(pen, ...points) {
  pen.beginPath();
  for (let i = 0; i < points.length; i += 2) pen.lineTo(points[i], points[i + 1]);
}

/** @param {Pen} pen @param {Frame} frame @param {Picture} picture @param {Palette} palette */
function drawAddresses(pen, frame, picture, palette) {
  pen.fillStyle = pen.strokeStyle = palette.faint;
  pen.textAlign = "right";
  const labels = Math.ceil(frame.height / 64);
  for (let label = 0; label < labels; label++) {
    const y = frame.height * (1 - label / labels);
    const address = picture.addressAt(Math.max(frame.heightAt(y), 0));
    const fits = frame.gutter === WIDE_GUTTER || address.length <= 10;
    pen.fillText(fits ? address : `…${address.slice(-8)}`, -8, y - 2, frame.gutter - 10);
    pen.fillRect(-5, y - 1, 5, 1);
  }
  pen.setLineDash([4, 3]);
  let last = Infinity;
  for (const start of picture.bandStarts.subarray(1, -1)) {
    const y = Math.round(frame.y(start)) + 0.5;
    if (y < 0 || y > frame.height || last - y < 4) continue;
    trace(pen, 0, y, frame.width, y);
    pen.stroke();
    last = y;
  }
  pen.setLineDash([]);
}

/** A word on a plate, kept inside the frame.
 * @param {Pen} pen @param {Frame} frame @param {Palette} palette
 * @param {{text: string, x: number, y: number, colour: string}} label */
function drawLabel(pen, frame, palette, { text, x, y, colour }) {
  const [width, height] = [pen.measureText(text).width + 6, 14];
  const left = Math.max(Math.min(x, frame.width - width), 0);
  const top = Math.max(Math.min(y, frame.height - height), 0);
  pen.fillStyle = colour;
  pen.fillRect(left, top, width, height);
  pen.fillStyle = palette.card;
  pen.fillText(text, left + 3, top + 11);
}

/** @param {Pen} pen @param {Frame} frame @param {Palette} palette @param {Mark[]} landmarks */
function drawLandmarks(pen, frame, palette, landmarks) {
  for (const [row, { event, sort }] of landmarks.entries()) {
    const x = frame.x(event + 0.5);
    if (x < 0 || x > frame.width) continue;
    pen.fillStyle = palette[sort];
    pen.fillRect(x - 0.5, 0, 1, frame.height);
    drawLabel(pen, frame, palette, { text: sort, x, y: 16 * row, colour: palette[sort] });
  }
}

/** @param {Pen} pen @param {Frame} frame @param {Picture} picture @param {Palette} palette */
function drawGrowth(pen, frame, picture, palette) {
  pen.fillStyle = palette.growth;
  for (let at = 0, last = -8; at < picture.growth.length; at += 2) {
    const x = frame.x(picture.growth[at] + 0.5);
    if (x - last < 2 || x > frame.width + 8) continue;
    trace(pen, x, frame.height - 8, x + 4, frame.height, x - 4, frame.height);
    pen.fill();
    last = x;
  }
}

/** @param {Pen} pen @param {Frame} frame @param {Picture} picture @param {Palette} palette */
function drawMarks(pen, frame, picture, palette) {
  /** @type {Record<string, string>} */
  const colours = { refusal: palette.faint, misuse: palette.misuse };
  for (const mark of picture.source.marks) {
    const x = frame.x(mark.event + 0.5);
    const height = mark.height ?? picture.blocks[picture.born[mark.birth ?? -1] + HEIGHT];
    pen.fillStyle = colours[mark.sort] ?? palette.fault;
    pen.globalAlpha = mark.sort === "failure" ? 1 : 0.45;
    pen.fillRect(x - 0.5, 0, mark.sort === "failure" ? 3 : 1, frame.height);
    pen.globalAlpha = 1;
    pen.beginPath();
    pen.arc(x, height === undefined ? 6 : frame.y(height), 5, 0, 2 * Math.PI);
    pen.fill();
  }
}

/** @param {HTMLCanvasElement} canvas @param {Frame} frame @param {Picture} picture
 * @param {Palette} palette @param {ReturnType<typeof paintBlocks>} painted
 * @param {Mark[]} landmarks */
function drawMap(canvas, frame, picture, palette, painted, landmarks) {
  const pen = penFor(canvas);
  pen.save();
  frame.clip(pen);
  pen.fillStyle = palette.heap;
  for (let at = 0; at < picture.heap.length; at += SHAPE)
    if (frame.shows(picture.heap, at)) pen.fillRect(...frame.rectangle(picture.heap, at));
  const { begin, end, low, high } = painted.view;
  const [left, top] = [frame.x(begin), frame.y(high)];
  pen.drawImage(painted.canvas, left, top, frame.x(end) - left, frame.y(low) - top);
  if (!picture.source.fit) drawGrowth(pen, frame, picture, palette);
  drawLandmarks(pen, frame, palette, landmarks);
  drawMarks(pen, frame, picture, palette);
  pen.restore();
  drawAddresses(pen, frame, picture, palette);
  pen.strokeStyle = palette.rule;
  pen.strokeRect(0.5, 0.5, frame.width - 1, frame.height - 1);
}

/** @param {HTMLCanvasElement} canvas @param {Frame} frame @param {Picture} picture
 * @param {Palette} palette @param {{cursor: number, hovered: number, selected: number}} state */
function drawCursor(canvas, frame, picture, palette, { cursor, hovered, selected }) {
  const pen = penFor(canvas);
  const x = frame.x(cursor + 0.5);
  frame.clip(pen);
  pen.fillStyle = palette.ink;
  pen.fillRect(x - 0.5, 0, 1, frame.height);
  /** @param {number} block @param {string} colour @param {number} width */
  function outline(block, colour, width) {
    [pen.strokeStyle, pen.lineWidth] = [colour, width];
    if (block >= 0) pen.strokeRect(...frame.rectangle(picture.blocks, block));
  }
  outline(hovered, palette.ink, 1.5);
  const sort = picture.markAt(cursor)?.sort;
  const colour = sort === undefined ? palette.ink : (palette[sort] ?? palette.fault);
  const blocks = picture.blocksOf(cursor).filter((block) => frame.shows(picture.blocks, block));
  for (const block of blocks) outline(block, colour, 1.5);
  outline(selected, palette.selected, 3);
  for (const [index, block] of blocks.entries()) {
    const text = picture.names.get(block);
    const [, top, , height] = frame.rectangle(picture.blocks, block);
    const place = { x: x + 4 + 32 * index, y: top + height / 2 - 7 };
    if (text) drawLabel(pen, frame, palette, { text, colour, ...place });
  }
}

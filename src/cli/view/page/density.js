/* Draws more blocks than there are pixels, in time proportional to blocks plus pixels. Each
 * block adds its corners to a table of differences, whose running sums then say how much of a
 * pixel is covered, and by what. */

const [COVER, TONE, LEAKED, CHANNELS] = [0, 1, 2, 3];

/** The thinnest that a leak is drawn, in pixels, so that a small one still shows. */
const LEAST_LEAK = 1;

/** A block that is this many pixels tall is drawn a pixel wide, however briefly it lives. */
const TALL = 32;

/** @param {string} colour As #rrggbb. */
function channelsOf(colour) {
  return [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
}

/**
 * @param {Picture} picture @param {View} view @param {number} width @param {number} height
 */
function sumCorners(picture, view, width, height) {
  const row = (width + 2) * CHANNELS;
  const sums = new Float64Array(row * (height + 2));
  /** Spreads a corner over four pixels, which smooths the edges.
   * @param {number} x @param {number} y @param {number} sign
   * @param {number} channel @param {number} tone */
  function addCorner(x, y, sign, channel, tone) {
    const right = x - (x | 0);
    const lower = sign * (y - (y | 0));
    const upper = sign - lower;
    const at = (y | 0) * row + (x | 0) * CHANNELS;
    add(at, upper - upper * right, channel, tone);
    add(at + CHANNELS, upper * right, channel, tone);
    add(at + row, lower - lower * right, channel, tone);
    add(at + row + CHANNELS, lower * right, channel, tone);
  }
  /** @param {number} at @param {number} weight @param {number} channel @param {number} tone */
  function add(at, weight, channel, tone) {
    sums[at + channel] += weight;
    sums[at + TONE] += weight * tone;
  }

  const { blocks } = picture;
  const xScale = width / (view.end - view.begin);
  const yScale = height / (view.high - view.low);
  for (let at = 0; at < blocks.length && blocks[at + HEIGHT] < view.high; at += SHAPE) {
    const born = Math.max((blocks[at + BIRTH] - view.begin) * xScale, 0);
    const right = Math.min((blocks[at + DEATH] - view.begin) * xScale, width);
    const top = Math.max((view.high - blocks[at + HEIGHT] - blocks[at + SIZE]) * yScale, 0);
    const bottom = Math.min((view.high - blocks[at + HEIGHT]) * yScale, height);
    if (born >= right || top > bottom) continue;
    const left = bottom - top >= TALL ? Math.max(Math.min(born, right - 1), 0) : born;
    const leak = picture.isLeak(at);
    const channel = leak ? LEAKED : COVER;
    const tone = leak ? 0 : picture.tones[at / SHAPE];
    const rare = leak && picture.survivors < height;
    const edge = rare ? Math.max(Math.min(top, bottom - LEAST_LEAK), 0) : top;
    addCorner(left, edge, 1, channel, tone);
    addCorner(right, edge, -1, channel, tone);
    addCorner(left, bottom, -1, channel, tone);
    addCorner(right, bottom, 1, channel, tone);
  }
  return sums;
}

/**
 * @param {Picture} picture @param {View} view @param {number} width @param {number} height
 * @param {Palette} palette
 */
function densityImage(picture, view, width, height, palette) {
  const sums = sumCorners(picture, view, width, height);
  const row = (width + 2) * CHANNELS;
  const image = new ImageData(width, height);
  const pixels = image.data;
  const [small, large, leak] = [palette.small, palette.large, palette.leak].map(channelsOf);
  const columns = new Float64Array(row);
  for (let y = 0, out = 0; y < height; y++) {
    let [cover, tone, leaked] = [0, 0, 0];
    for (let at = 0; at < width * CHANNELS; at += CHANNELS, out += 4) {
      for (let i = at; i < at + CHANNELS; i++) columns[i] += sums[y * row + i];
      cover += columns[at + COVER];
      tone += columns[at + TONE];
      leaked += columns[at + LEAKED];
      const total = cover + leaked;
      if (total < 1e-4) continue;
      for (let i = 0; i < 3; i++)
        pixels[out + i] = (small[i] * (cover - tone) + large[i] * tone + leak[i] * leaked) / total;
      pixels[out + 3] = 255 * Math.sqrt(total);
    }
  }
  return image;
}

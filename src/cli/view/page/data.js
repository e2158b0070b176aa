/* Unpacks what page_writer.c wrote. A height is a place in the folded address space. */

/**
 * @typedef {object} Mark
 * @property {number} event
 * @property {string} sort
 * @property {number | null} height
 * @property {number} [birth] The event that made its block.
 * @property {string} text
 * @typedef {object} Catalog
 * @property {number[][]} sites Each a title, an owner and the calls, as indices into `texts`.
 * @property {string[]} texts
 * @typedef {object} Log One file.
 * @property {Catalog} catalog
 * @property {string} siteOfEvent Counted from 1; empty if there are no sites.
 * @property {Source[]} pictures
 * @typedef {object} Source
 * @property {string} title
 * @property {string} note
 * @property {string} fit Empty if the blocks are where the log has them.
 * @property {number} loggedHeap
 * @property {number} neededHeap
 * @property {string} fragmentation
 * @property {string} end "exit", "the cut" or "the snapshot".
 * @property {[string, number][]} bands Address and size.
 * @property {string} blocks
 * @property {string} heap
 * @property {string} lines
 * @property {string} spans
 * @property {string} growth
 * @property {string} shrinkage
 * @property {Mark[]} marks
 * @property {number} marksLeftOut
 * @property {string[]} steps
 */

/** The fields of a shape, in a flat list of them. */
const [HEIGHT, SIZE, BIRTH, DEATH, SHAPE] = [0, 1, 2, 3, 4];

/** @param {string} text */
function unpack(text) {
  const digits = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_";
  const values = new Uint8Array(128);
  for (let i = 0; i < digits.length; i++) values[digits.charCodeAt(i)] = i;
  let count = 0;
  for (let i = 0; i < text.length; i++) if (values[text.charCodeAt(i)] < 32) count++;
  const numbers = new Float64Array(count);
  for (let i = 0, next = 0, weight = 1; i < text.length; i++) {
    const value = values[text.charCodeAt(i)];
    numbers[next] += (value & 31) * weight;
    weight = value < 32 ? 1 : weight * 32;
    if (value < 32) next++;
  }
  return numbers;
}

/** @param {string} text @param {boolean} asSteps Whether each height is above the last. */
function unpackShapes(text, asSteps) {
  const shapes = unpack(text);
  for (let at = 0; at < shapes.length; at += SHAPE) {
    if (asSteps && at > 0) shapes[at + HEIGHT] += shapes[at - SHAPE + HEIGHT];
    shapes[at + DEATH] += shapes[at + BIRTH];
  }
  return shapes;
}

/** @param {Float64Array} steps */
function accumulate(steps) {
  for (let i = 1; i < steps.length; i++) steps[i] += steps[i - 1];
  return steps;
}

/** How many values share one entry of a Summits table. */
const STRETCH = 64;

/** The highest of any range of values, without a visit to each. */
class Summits {
  /** @param {Float64Array} values */
  constructor(values) {
    this.values = values;
    this.highest = new Float64Array(Math.ceil(values.length / STRETCH));
    for (let i = 0; i < values.length; i++) {
      const stretch = Math.floor(i / STRETCH);
      if (values[i] > this.highest[stretch]) this.highest[stretch] = values[i];
    }
  }

  /** @param {number} first @param {number} end */
  within(first, end) {
    let most = 0;
    for (let at = first; at < end; ) {
      const isWhole = at % STRETCH === 0 && at + STRETCH <= end;
      most = Math.max(most, isWhole ? this.highest[at / STRETCH] : this.values[at]);
      at += isWhole ? STRETCH : 1;
    }
    return most;
  }
}

class Picture {
  /** @param {Source} source @param {Log} log */
  constructor(source, log) {
    this.log = log;
    this.source = source;
    this.blocks = unpackShapes(source.blocks, true);
    this.heap = unpackShapes(source.heap, false);
    this.lines = accumulate(unpack(source.lines));
    this.events = this.lines.length;
    this.spans = unpack(source.spans);
    /** These two are pairs of an event and a size. */
    this.growth = unpack(source.growth);
    this.shrinkage = unpack(source.shrinkage);
    this.siteOfEvent = unpack(log.siteOfEvent);
    this.bandStarts = accumulate(
      Float64Array.from([0].concat(source.bands.map((band) => band[1]))),
    );
    this.height = Math.max(this.bandStarts[source.bands.length], 1);

    /** For each event, the block that it makes and the one that it ends, or -1. */
    this.born = new Int32Array(this.events).fill(-1);
    this.died = new Int32Array(this.events).fill(-1);
    /** Each block's size on a logarithmic scale from 0 to 1. */
    this.tones = new Float32Array(this.blocks.length / SHAPE);
    this.live = new Float64Array(this.events);
    this.survivors = 0;
    this.indexBlocks();
    this.summits = new Summits(this.live);
    this.peak = this.summits.within(0, this.events);
    this.peakEvent = Math.max(this.live.indexOf(this.peak), 0);
    this.holes = new Summits(this.spans.map((_, sample) => this.holesOfSample(sample)));
    /** In a fuzz input, the variable that each block was assigned to.
     * @type {Map<number, string>} */
    this.names = new Map();
    if (source.steps.length > 0) this.nameBlocks();
  }

  indexBlocks() {
    const { blocks, tones } = this;
    let [least, most] = [Infinity, 0];
    for (let at = 0; at < blocks.length; at += SHAPE) {
      this.born[blocks[at + BIRTH]] = at;
      this.live[blocks[at + BIRTH]] += blocks[at + SIZE];
      if (blocks[at + DEATH] < this.events) {
        this.died[blocks[at + DEATH]] = at;
        this.live[blocks[at + DEATH]] -= blocks[at + SIZE];
      } else {
        this.survivors++;
      }
      tones[at / SHAPE] = Math.log2(blocks[at + SIZE] + 8);
      least = Math.min(least, tones[at / SHAPE]);
      most = Math.max(most, tones[at / SHAPE]);
    }
    for (let i = 0; i < tones.length; i++) tones[i] = (tones[i] - least) / (most - least || 1);
    accumulate(this.live);
  }

  nameBlocks() {
    for (const [event, block] of this.born.entries()) {
      const name = /^p\d+(?= =)/.exec(this.stepAt(event))?.[0] ?? this.names.get(this.died[event]);
      if (block >= 0 && name) this.names.set(block, name);
    }
  }

  /** @param {number} event */
  stepAt(event) {
    return this.source.steps[this.lines[event]] ?? "";
  }

  /** @param {number} event */
  markAt(event) {
    return this.source.marks.find((mark) => mark.event === event);
  }

  /** The blocks that an event makes, ends or finds at fault; else those that its step names.
   * @param {number} event */
  blocksOf(event) {
    const faulty = this.born[this.markAt(event)?.birth ?? -1];
    const own = [this.born[event], this.died[event], faulty].filter((block) => block >= 0);
    if (own.length > 0) return own;
    const earlier = [...this.names].filter(([block]) => this.blocks[block + BIRTH] < event);
    const latest = new Map(earlier.map(([block, name]) => [name, block]));
    const named = new Set(this.stepAt(event).match(/\bp\d+/g));
    return [...named].flatMap((name) => latest.get(name) ?? []);
  }

  /** @param {number} block */
  siteOf(block) {
    const { sites, texts } = this.log.catalog;
    const site = sites[this.siteOfEvent[this.blocks[block + BIRTH]] - 1];
    if (!site) return undefined;
    const [title, owner, ...calls] = site.map((text) => texts[text]);
    return { title, owner, calls };
  }

  /** @param {number} block @param {number} event */
  isLive(block, event) {
    return this.blocks[block + BIRTH] <= event && event < this.blocks[block + DEATH];
  }

  /** The next live block above or below one, or from the far end if that is -1; or -1.
   * @param {number} block @param {number} direction 1 or -1. @param {number} event */
  blockBeside(block, direction, event) {
    const end = direction > 0 ? -SHAPE : this.blocks.length;
    let at = (block >= 0 ? block : end) + direction * SHAPE;
    for (; at >= 0 && at < this.blocks.length; at += direction * SHAPE)
      if (this.isLive(at, event)) return at;
    return -1;
  }

  /** @param {number} block */
  isLeak(block) {
    return this.source.end === "exit" && this.blocks[block + DEATH] === this.events;
  }

  /** @param {number} height */
  addressAt(height) {
    const { bands } = this.source;
    let low = 0;
    for (let count = bands.length; count > 1; count -= count >> 1)
      if (this.bandStarts[low + (count >> 1)] <= height) low += count >> 1;
    const base = BigInt(bands[low]?.[0] ?? 0);
    return `0x${(base + BigInt(Math.floor(height - this.bandStarts[low]))).toString(16)}`;
  }

  /** The first sample from an event on.
   * @param {number} event */
  sampleAt(event) {
    return Math.floor((event * this.spans.length) / this.events);
  }

  /** The share of holes among the live blocks.
   * @param {number} sample */
  holesOfSample(sample) {
    const live = this.live[Math.ceil(((sample + 1) * this.events) / this.spans.length) - 1];
    return this.spans[sample] > live ? 1 - live / this.spans[sample] : 0;
  }

  /** The block nearest to a point, within a reach each way; or -1.
   * @param {number} time @param {number} height
   * @param {number} timeReach @param {number} reach */
  blockNear(time, height, timeReach, reach) {
    const { blocks } = this;
    let [nearest, distance] = [-1, reach];
    for (let at = 0; at < blocks.length && blocks[at + HEIGHT] <= height + reach; at += SHAPE) {
      const aside = Math.max(blocks[at + BIRTH] - time, time - blocks[at + DEATH], 0);
      if (aside > timeReach) continue;
      const above = height - blocks[at + HEIGHT];
      const away = Math.max(-above, above - blocks[at + SIZE], (aside / timeReach) * reach);
      if (away < distance) [nearest, distance] = [at, away];
    }
    return nearest;
  }
}

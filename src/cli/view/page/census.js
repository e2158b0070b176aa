/* What is alive at one moment. */

/** @typedef {{label: string, blocks: number, bytes: number, largest: number}} Group */

const MOST_LARGEST = 20;

/** Sizes are grouped by powers of two, from this one up. */
const LEAST_CLASS = 4;

/** @param {Map<number, Group>} groups @param {number} key
 * @param {Float64Array} blocks @param {number} block */
function addToGroup(groups, key, blocks, block) {
  const group = groups.get(key) ?? { label: "", blocks: 0, bytes: 0, largest: block };
  if (group.blocks++ === 0) groups.set(key, group);
  group.bytes += blocks[block + SIZE];
  if (blocks[block + SIZE] > blocks[group.largest + SIZE]) group.largest = block;
}

/** Joins the groups that have one label, and puts those that hold most first.
 * @param {Map<number, Group>} groups @param {(key: number) => string} labelOf
 * @param {Float64Array} blocks */
function labelled(groups, labelOf, blocks) {
  /** @type {Map<string, Group>} */
  const joined = new Map();
  const sizeOf = (/** @type {Group} */ group) => blocks[group.largest + SIZE];
  for (const [key, group] of [...groups].sort(([, a], [, b]) => sizeOf(b) - sizeOf(a))) {
    const label = labelOf(key);
    const sum = joined.get(label) ?? { ...group, label, blocks: 0, bytes: 0 };
    joined.set(label, {
      ...sum,
      blocks: sum.blocks + group.blocks,
      bytes: sum.bytes + group.bytes,
    });
  }
  return [...joined.values()].sort((first, second) => second.bytes - first.bytes);
}

/** @param {number} power */
function nameSizeClass(power) {
  const most = roughSize(2 ** power);
  return power === LEAST_CLASS ? `up to ${most}` : `${roughSize(2 ** (power - 1))} to ${most}`;
}

/** @param {Picture} picture @param {number} event */
function takeCensus(picture, event) {
  const { blocks, siteOfEvent } = picture;
  const { sites, texts } = picture.log.catalog;
  const [bySite, bySize] = [new Map(), new Map()];
  /** @type {number[]} */
  const largest = [];
  let count = 0;
  for (let at = 0; at < blocks.length; at += SHAPE) {
    if (!picture.isLive(at, event)) continue;
    const size = blocks[at + SIZE];
    count++;
    addToGroup(bySize, Math.max(Math.ceil(Math.log2(size)), LEAST_CLASS), blocks, at);
    if (siteOfEvent.length > 0) addToGroup(bySite, siteOfEvent[blocks[at + BIRTH]], blocks, at);
    if (size <= blocks[largest[MOST_LARGEST - 1] + SIZE]) continue;
    largest.push(at);
    largest.sort((first, second) => blocks[second + SIZE] - blocks[first + SIZE]);
    largest.splice(MOST_LARGEST);
  }
  return {
    count,
    sites: labelled(bySite, (site) => texts[sites[site - 1]?.[0]] ?? "unknown", blocks),
    sizes: labelled(bySize, nameSizeClass, blocks),
    largest: largest.map((block) => ({
      label:
        picture.names.get(block) ??
        picture.siteOf(block)?.title ??
        picture.addressAt(blocks[block + HEIGHT]),
      blocks: 1,
      bytes: blocks[block + SIZE],
      largest: block,
    })),
  };
}

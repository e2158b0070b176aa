/* Numbers, blocks and events in words. */

/** @param {number} number */
function whole(number) {
  return Math.round(number).toLocaleString("en");
}

/** @param {number} number @param {string} noun */
function counted(number, noun) {
  return `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
}

/** @param {number} bytes */
function roughSize(bytes) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
  const power = Math.max(Math.floor(Math.log2(bytes) / 10), 0);
  return `${Number((bytes / 1024 ** power).toPrecision(power === 0 ? 4 : 3))} ${units[power]}`;
}

/** The figures are those of `coalmine replay`.
 * @param {Picture} picture */
function describeTotals(picture) {
  const { fit, end, loggedHeap, neededHeap, fragmentation } = picture.source;
  const left = `${counted(picture.survivors, "block")}, ${roughSize(picture.live.at(-1) ?? 0)}`;
  const steps = counted(picture.growth.length / 2, "growth step");
  return [
    counted(picture.events, "event"),
    `peak ${roughSize(picture.peak)} live`,
    ...(loggedHeap > 0 && !fit ? [`heap ${counted(loggedHeap, "byte")}`, steps] : []),
    `${fit || "first"} fit needs ${counted(neededHeap, "byte")}, fragmentation ${fragmentation}`,
    picture.survivors > 0 ? `live at ${end}: ${left}` : "all freed",
  ].join(" · ");
}

/** Where an event is in the log or in the fuzz input.
 * @param {Picture} picture @param {number} event */
function describeOrigin(picture, event) {
  return `${picture.source.steps.length > 0 ? "step" : "line"} ${whole(picture.lines[event])}`;
}

/** @param {Picture} picture @param {number} block */
function nameBlock(picture, block) {
  const address = picture.addressAt(picture.blocks[block + HEIGHT]);
  const name = picture.names.has(block) ? `${picture.names.get(block)}: ` : "";
  return `${name}${counted(picture.blocks[block + SIZE], "byte")} at ${address}`;
}

/** @param {Picture} picture @param {number} block */
function describeBlock(picture, block) {
  const [birth, death] = [picture.blocks[block + BIRTH], picture.blocks[block + DEATH]];
  /** @param {number} event */
  const moment = (event) => `at event ${whole(event + 1)} (${describeOrigin(picture, event)})`;
  let fate = picture.isLeak(block) ? "never freed" : `live at ${picture.source.end}`;
  if (death < picture.events)
    fate = `${picture.born[death] >= 0 ? "reallocated" : "freed"} ${moment(death)}`;
  const life = `lived for ${counted(death - birth, "event")}`;
  const site = picture.siteOf(block);
  const lines = [nameBlock(picture, block), `allocated ${moment(birth)}`, fate, life];
  return [...lines, ...(site ? [`by ${site.title}`] : [])].join("\n");
}

/** @param {Picture} picture @param {number} event */
function describeAction(picture, event) {
  const [born, died] = [picture.born[event], picture.died[event]];
  if (born >= 0 && died >= 0)
    return `realloc ${nameBlock(picture, died)} → ${nameBlock(picture, born)}`;
  if (born >= 0) return `alloc ${nameBlock(picture, born)}`;
  if (died >= 0) return `free ${nameBlock(picture, died)}`;
  for (const [verb, pairs] of Object.entries({ grows: picture.growth, shrinks: picture.shrinkage }))
    for (let at = 0; at < pairs.length; at += 2)
      if (pairs[at] === event) return `the heap ${verb} by ${roughSize(pairs[at + 1])}`;
  const mark = picture.markAt(event);
  if (mark && mark.sort !== "misuse") return mark.text;
  const named = picture.blocksOf(event).map((block) => nameBlock(picture, block));
  return named.join("; ") || "no block changes";
}

/** @param {Picture} picture @param {number} event */
function describeEvent(picture, event) {
  const step = picture.stepAt(event);
  const origin = describeOrigin(picture, event) + (step ? `, ${step}` : "");
  return `event ${whole(event + 1)} (${origin}): ${describeAction(picture, event)}`;
}

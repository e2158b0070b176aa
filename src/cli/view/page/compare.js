/* Relates the pictures on a page to each other. */

/** Whether an address means the same in both.
 * @param {Picture} first @param {Picture} second */
function shareScale(first, second) {
  return first.log === second.log || (first.source.fit !== "" && second.source.fit !== "");
}

/** Where the policies that place a picture's log first give a block different addresses.
 * @param {Picture} picture @param {Picture[]} pictures @returns {Mark[]} One, or none. */
function firstDifference(picture, pictures) {
  const rivals = pictures.filter(({ source, log }) => source.fit && log === picture.log);
  if (rivals.length < 2) return [];
  /** @param {Picture} placed @param {number} event */
  const place = (placed, event) => placed.blocks[placed.born[event] + HEIGHT];
  const event = picture.born.findIndex(
    (block, at) => block >= 0 && rivals.some((rival) => place(rival, at) !== place(rivals[0], at)),
  );
  if (event < 0) return [];
  const places = rivals.map(
    (rival) => `${rival.source.fit} fit ${rival.addressAt(place(rival, event))}`,
  );
  const text = `first difference: ${places.join(", ")}`;
  return [{ event, sort: "difference", height: place(picture, event), text }];
}

/** The marks that the page finds by itself.
 * @param {Picture} picture @param {Picture[]} pictures @returns {Mark[]} */
function landmarksOf(picture, pictures) {
  const event = picture.peakEvent;
  const text = `peak of ${counted(picture.peak, "byte")}, at event ${whole(event + 1)}`;
  const peak = picture.peak > 0 ? [{ event, sort: "peak", height: null, text }] : [];
  return [...peak, ...firstDifference(picture, pictures)];
}

/* Live bytes and holes, under the map and on its time axis. */

const [CHART_HEIGHT, CHART_GAP] = [44, 8];

/** For each pixel, the highest value among its events.
 * @param {Frame} frame @param {number} events
 * @param {(first: number, last: number) => number} highest */
function columnsOf(frame, events, highest) {
  return Float64Array.from({ length: frame.width }, (_, x) =>
    highest(Math.floor(frame.timeAt(x)), Math.min(Math.ceil(frame.timeAt(x + 1)), events) - 1),
  );
}

/** @param {Pen} pen @param {Palette} palette
 * @param {{name: string, now: string, colour: string, shares: Float64Array}} chart */
function drawChart(pen, palette, { name, now, colour, shares }) {
  pen.translate(0, CHART_GAP);
  pen.fillStyle = pen.strokeStyle = colour;
  pen.beginPath();
  for (const [x, share] of shares.entries()) pen.lineTo(x + 0.5, CHART_HEIGHT * (1 - share));
  pen.stroke();
  pen.lineTo(shares.length, CHART_HEIGHT);
  pen.lineTo(0, CHART_HEIGHT);
  pen.globalAlpha = 0.18;
  pen.fill();
  pen.globalAlpha = 1;
  pen.fillStyle = palette.rule;
  pen.fillRect(0, CHART_HEIGHT, shares.length, 1);
  pen.textAlign = "right";
  pen.fillStyle = palette.faint;
  pen.fillText(name, -8, CHART_HEIGHT / 2 - 3);
  pen.fillStyle = palette.ink;
  pen.fillText(now, -8, CHART_HEIGHT / 2 + 12);
  pen.translate(0, CHART_HEIGHT);
}

/** @param {Pen} pen @param {Frame} frame @param {Palette} palette */
function drawTimeAxis(pen, frame, palette) {
  const { begin, end } = frame.view;
  const least = Math.max(((end - begin) * 90) / frame.width, 1);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  pen.fillStyle = palette.faint;
  pen.textAlign = "right";
  pen.fillText("event", -8, 16);
  pen.textAlign = "center";
  for (let number = step * Math.ceil((begin + 1) / step); number <= end; number += step) {
    const x = frame.x(number - 0.5);
    pen.fillRect(x, 0, 1, 4);
    if (x < frame.width - 28) pen.fillText(whole(number), x, 16);
  }
}

/** @param {HTMLCanvasElement} canvas @param {Frame} frame @param {Picture} picture
 * @param {Palette} palette @param {number} cursor */
function drawCharts(canvas, frame, picture, palette, cursor) {
  const pen = penFor(canvas);
  const { events, live, peak, summits, holes } = picture;
  if (events === 0) return;
  drawChart(pen, palette, {
    name: "live bytes",
    now: roughSize(live[cursor]),
    colour: palette.large,
    shares: columnsOf(
      frame,
      events,
      (first, last) => summits.within(first, last + 1) / (peak || 1),
    ),
  });
  drawChart(pen, palette, {
    name: "holes",
    now: `${Math.round(100 * holes.values[picture.sampleAt(cursor)])}%`,
    colour: palette.holes,
    shares: columnsOf(frame, events, (first, last) =>
      holes.within(picture.sampleAt(first), picture.sampleAt(last) + 1),
    ),
  });
  drawTimeAxis(pen, frame, palette);
  const x = frame.x(cursor + 0.5);
  pen.fillStyle = palette.ink;
  if (x >= 0) pen.fillRect(x - 0.5, 0, 1, -2 * (CHART_HEIGHT + CHART_GAP));
}

/* The page of `coalmine view`, used as a person would. view_test.py runs this. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { after, afterEach, test } from "node:test";
import { launch } from "./browser.mjs";

const build = process.env.COALMINE_BUILD;
const sample = readFileSync(new URL("logs/version-1.coalmine", import.meta.url));
const folder = mkdtempSync(`${tmpdir()}/coalmine-`);
const browser = await launch();
let problems = [];
let page;

after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

afterEach(async () => {
  await page.close();
  assert.deepEqual(problems, []);
});

async function open(path, screen = {}) {
  page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...screen });
  problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => problems.push(message.text()));
  page.on("request", (request) => request.isNavigationRequest() || problems.push(request.url()));
  await page.goto(`file://${path}`);
}

async function view(content, options = [], { command = "coalmine", screen = {} } = {}) {
  writeFileSync(`${folder}/input`, content);
  execFileSync(`${build}/bin/${command}`, ["view", ...options, "input"], { cwd: folder });
  await open(`${folder}/heap.html`, screen);
}

/** What `coalmine replay` says of the last input. */
const replayed = (...options) =>
  JSON.parse(
    execFileSync(`${build}/bin/coalmine`, ["replay", "--json", ...options, `${folder}/input`]),
  );
const log = (...records) => `coalmine-trace 1\n${records.flat().join("\n")}\n:e\n`;
const grouped = (number) => number.toLocaleString("en");
const stored = (name) => readFileSync(new URL(`../../corpus/${name}`, import.meta.url));

/** First fit puts the last block in the first hole, and best fit in the second. */
const TWO_HOLES = log(
  `:l ${"a long title ".repeat(12)}`,
  ":m 1000 4000",
  ":m 3000 10",
  ":m 4000 500",
  ":m 5000 10",
  ":f 1000",
  ":f 4000",
  ":m 6000 400",
  ":m 7000 3900",
);

const settled = () => page.evaluate(() => new Promise(requestAnimationFrame));
const texts = (selector) => settled().then(() => page.locator(selector).allTextContents());
const text = (selector) => texts(selector).then((all) => all[0]);
const pixels = () => page.$eval(".map", (map) => map.toDataURL());
const drawing = async () => settled().then(pixels).then(digest);
const digest = (data) => createHash("sha1").update(data).digest("hex");

async function press(...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

/** Puts the pointer at a share of the map's width and height. */
async function point(across, down) {
  await page.mouse.move(...(await place(across, down)));
}

async function place(across, down) {
  const box = await page.locator(".cursor").first().boundingBox();
  return [box.x + box.width * across, box.y + box.height * down];
}

/** The share of a canvas's height that its tallest run of one of the page's colours takes. */
const tallest = (selector, colour) =>
  settled().then(() =>
    page.$eval(
      selector,
      (canvas, name) => {
        const wanted = channelsOf(active.palette[name]);
        const { width, height } = canvas;
        const copy = new OffscreenCanvas(width, height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, width, height);
        const counts = new Array(width).fill(0);
        for (let at = 0; at < data.length; at += 4)
          if (data[at + 3] > 100 && wanted.every((value, i) => Math.abs(value - data[at + i]) < 12))
            counts[(at / 4) % width]++;
        return Math.max(...counts) / height;
      },
      colour,
    ),
  );

test("the totals count leaks and growth, and gaps are folded", async () => {
  await view(sample);
  assert.match(await text(".totals"), /peak 196 KiB live · heap 3[\d,]+ bytes · 2 growth steps/);
  assert.match(await text(".totals"), /live at exit: 1 block, 10 B/);
});

test("keys step through the events", async () => {
  await view(sample);
  await press("Home");
  assert.match(await text(".status"), /^event 1 \(line 5\): the heap grows by 132 KiB/);
  await press("ArrowRight", "ArrowRight", "ArrowLeft");
  assert.match(await text(".status"), /alloc 24 bytes at 0x56526dd2d2a0/);
  await press("End");
  assert.match(await text(".status"), /free 100 bytes/);
});

test("hovering gives a block's size and life", async () => {
  await view("malloc(5000) = 0x1000\nfree(0) = <void>\nfree(0x1000) = <void>\n");
  await point(0.3, 0.5);
  assert.match(await text("#tooltip"), /5,000 bytes at 0x1000\n.*line 1.*\nfreed .*line 3/);
});

test("the wheel zooms, dragging pans, and 0 shows all again", async () => {
  await view(sample);
  const whole = await drawing();
  await point(0.5, 0.5);
  await page.mouse.wheel(0, -300);
  await page.waitForFunction("active.view.begin > 0");
  const zoomed = await drawing();
  await page.mouse.down();
  await point(0.6, 0.6);
  await page.mouse.up();
  assert.equal(new Set([whole, zoomed, await drawing()]).size, 3);
  await press("0");
  assert.equal(await drawing(), whole);
});

test("a fault is listed, and N goes to it", async () => {
  await view("malloc(8) = 0x10\nfree(0x10) = <void>\nfree(0x10) = <void>\nmalloc(8) = 0x20\n");
  assert.deepEqual(await texts(".marks .fault"), ["line 3: double-free in block 0x10 of 8 bytes"]);
  await press("n");
  assert.match(await text(".status"), /double-free/);
});

test("text from a log stays text", async () => {
  const title = `</script><!-- <b id="made">"bold" & \\ $' \u2028</b>`;
  await view(`coalmine-trace 1\n:l ${title}\n:m 10 5\n:! 10 <i id=made>\n:z killed\n`);
  assert.equal(await text("h2"), title);
  assert.match(await text(".marks"), /<i id=made>/);
  assert.match(await text(".note"), /cut short/);
  assert.equal(await page.locator("#made").count(), 0);
});

test("two fit policies stand side by side, in step", async () => {
  await view(sample, ["--fit", "first,worst"]);
  assert.match((await texts("h2")).join(), /by first fit,.*by worst fit/);
  await press("Home");
  assert.equal((await texts(".status")).filter((status) => /^event 1 /.test(status)).length, 2);
});

test("a fuzz input has its failing step marked", async () => {
  const input = Buffer.from([0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 13, 0, 102, 1, 0, 0, 0, 0]);
  await view(input, [], { command: "coalmine-miscounting" });
  assert.match(await text(".marks .failure"), /^step \d: failed check .*expected 13, but got 14/);
  await press("n");
  assert.match(await text(".status"), /\(step 2, size\(p1\)\): failed check/);
  assert.ok((await tallest(".map", "fault")) > 0.9);
});

test("visu shows sbrk steps beside glibc, dark or light", async () => {
  await open(`${build}/visu.html`, { colorScheme: "dark" });
  assert.match((await texts(".totals")).join("\n"), / 8 growth steps.*\n.* growth steps?/);
  const dark = await drawing();
  await page.click("#theme");
  assert.notEqual(await drawing(), dark);
});

test("a million events open", async () => {
  const lines = ["coalmine-trace 1"];
  for (let i = 0; i < 500_000; i++) lines.push(`:m ${(16 + i * 32).toString(16)} 20`);
  for (let i = 0; i < 500_000; i++) lines.push(`:f ${(16 + i * 32).toString(16)}`);
  await view(`${lines.join("\n")}\n:e\n`);
  assert.match(await text(".totals"), /^1,000,000 events · peak 9.54 MiB/);
  await point(0.55, 0.5);
  assert.match(await text("#tooltip"), /lived for 500,000 events/);
});

test("the peak is marked, P goes there, and the figures are replay's", async () => {
  await view(sample, ["--fit", "logged,first,best,worst"]);
  const report = replayed();
  const peak = `peak of ${grouped(report.peak_live_bytes)} bytes, at event ${report.peak_event}`;
  assert.deepEqual(
    await texts(".marks .peak"),
    new Array(4).fill(`line ${report.peak_line}: ${peak}`),
  );
  await press("p");
  assert.match(await text(".moment"), new RegExp(`: ${grouped(report.peak_live_bytes)} bytes in`));
  const [logged, ...placed] = await texts(".totals");
  assert.ok(logged.includes(`heap ${grouped(report.peak_heap_bytes)} bytes`), logged);
  for (const [index, { fit, ...figures }] of report.fit_policies.entries()) {
    const share = figures.fragmentation_percent.toFixed(1);
    const wanted = `${fit} fit needs ${grouped(figures.heap_needed_bytes)} bytes, fragmentation ${share}%`;
    assert.ok(placed[index].includes(wanted), `${placed[index]} lacks ${wanted}`);
  }
});

test("a moment lists what is alive, by size and largest first", async () => {
  await view(TWO_HOLES);
  await press("Home", "ArrowRight", "ArrowRight", "ArrowRight");
  assert.equal(await text(".moment"), "Alive at event 4: 4,520 bytes in 4 blocks");
  assert.deepEqual(await texts(".sizes li"), [
    "2 KiB to 4 KiB 3.91 KiB",
    "256 B to 512 B 500 B",
    "up to 16 B 20 B in 2",
  ]);
  await press("ArrowRight");
  assert.deepEqual(await texts(".largest li"), ["0x4000 500 B", "0x3000 10 B", "0x5000 10 B"]);
  await page.click(".largest button");
  assert.match(await text(".life"), /^500 bytes at 0x4000\n.*event 3.*\nfreed at event 6/);
});

test("one short, large block among 800,000 events is a spike", async () => {
  const pairs = (count) => ":m 1000 20\n:f 1000\n".repeat(count);
  await view(log(`${pairs(200_017)}:m 10000000 52428800`, `:f 10000000\n${pairs(199_983)}`));
  await page.evaluate("active.landmarks = []; active.repaint()"); // They would hide it.
  assert.ok((await tallest(".charts", "large")) > 0.25);
  assert.ok((await tallest(".map", "large")) > 0.9);
});

test("every step of a fuzz input is shown, and misuse has its blocks named", async () => {
  await view(stored("misuse/regressions/header-copied-back-to-its-address"));
  assert.deepEqual(await texts(".marks .misuse"), [
    "step 4: misuse: header(p14) = header(p12)",
    "step 7: misuse: header(p5) = header(p14)",
  ]);
  assert.equal(await tallest(".cursor", "misuse"), 0);
  await press("n");
  assert.match(await text(".status"), /step 4.*\): p14: 58 bytes at 0x\w+; p12: 38 bytes at/);
  assert.ok((await tallest(".cursor", "misuse")) > 0);
  assert.deepEqual((await texts(".largest li")).slice(1), ["p14 58 B", "p12 38 B"]);
  await press("n");
  assert.match(await text(".status"), /step 7.*\): p5: 32 bytes at 0x\w+; p14: 58 bytes at/);
  await page.close();

  await view(Buffer.from([0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 13, 0, 102, 1, 0, 0, 0, 0]));
  await press("Home", "ArrowRight", "ArrowRight");
  assert.match(await text(".status"), /\(step 2, size\(p1\)\): p1: 13 bytes/);
});

test("a block stays selected, and in view, while stepping", async () => {
  await view(TWO_HOLES);
  await press("Home", "Enter", "]");
  assert.match(await text(".life"), /^4,000 bytes at 0x1000/);
  await press("ArrowRight", "]", "+", "+", "+", "+", "+");
  assert.match(await text(".life"), /^10 bytes at 0x3000\n.*\nnever freed/);
  for (let step = 0; step < 6; step++) {
    await press("ArrowRight");
    assert.ok((await tallest(".cursor", "selected")) > 0);
    const seen =
      "active.picture.blocksOf(active.cursor).map((at) => active.frame().y(active.picture.blocks[at]) > 0 && active.picture.blocks[at] + active.picture.blocks[at + SIZE] > active.view.low)";
    assert.deepEqual(await page.evaluate(seen), [true]);
  }
  await press("b");
  assert.match(await text(".status"), /^event 2 /);
  await press("Escape");
  assert.equal(await tallest(".cursor", "selected"), 0);
});

test("a click selects, and the tooltip follows a zoom", async () => {
  await view(log(":m 1000 4000", ":m 2000 4000", ":f 1000", ":f 2000"));
  await page.mouse.click(...(await place(0.5, 0.25)));
  await point(0.5, 0.9);
  assert.match(await text(".life"), /^4,000 bytes at 0x2000/);
  assert.match(await text("#tooltip"), /at 0x1000/);
  await press("+", "+", "+", ...new Array(30).fill("ArrowUp"));
  assert.match(await text("#tooltip"), /at 0x2000/);
});

test("policies share a scale and a selection, and their first difference is marked", async () => {
  await view(TWO_HOLES, ["--fit", "first,best"]);
  const difference = /^line 9: first difference: first fit 0x0, best fit 0x[1-9a-f]\w+$/;
  for (const mark of await texts(".marks .difference")) assert.match(mark, difference);
  await press("d", "Enter", "+", "+", "ArrowUp");
  assert.deepEqual(
    (await texts(".status")).map((status) => status.slice(0, 8)),
    ["event 7 ", "event 7 "],
  );
  const [first, best] = await page.evaluate("panels.map(({ view, limits }) => ({ view, limits }))");
  assert.deepEqual(first, best);
  assert.ok(first.view.high - first.view.low < first.limits.high / 2);
  await press("v");
  assert.match(await text(".life"), /^400 bytes at 0x[1-9a-f]/);
});

test("a fault gives its block, size and offset", async () => {
  await view(
    log(
      ":m 1000 24",
      ":m 2000 1",
      ":i 1000 24",
      ":! 1019 heap-overflow",
      ":! 1fff heap-underflow",
      ":f 1008",
      ":f 9000",
    ),
  );
  assert.deepEqual(await texts(".marks .fault"), [
    "line 5: heap-overflow in block 0x1000 of 24 bytes, at offset 25",
    "line 6: heap-underflow in block 0x2000 of 1 byte, at offset -1",
    "line 7: invalid-free in block 0x1000 of 24 bytes, at offset 8",
    "line 8: invalid-free at 0x9000",
  ]);
  await press("n", "Enter");
  assert.match(await text(".life"), /^24 bytes at 0x1000/);
});

/** Compiles a program with debug information, and returns its path. */
function compile(source, ...flags) {
  writeFileSync(`${folder}/hog.c`, source);
  execFileSync("gcc", ["-g", "-fno-builtin", ...flags, "hog.c", "-o", "hog"], { cwd: folder });
  return `${folder}/hog`;
}

test("a recorded program's sites and stacks have their names", async () => {
  const hog = compile(`#include <stdlib.h>
    void *remember(void) { return malloc(1000); }
    int main(void) {
      for (int i = 0; i < 50; i++) remember();
      remember();
      free(malloc(7000));
    }`);
  execFileSync(`${build}/bin/coalmine`, ["record", "--stacks", "-o", `${hog}.log`, hog]);
  await view(readFileSync(`${hog}.log`));
  await press("p");
  const [most, next] = await texts(".sites li");
  assert.match(most, /^remember\S* at hog.c:2 49.8 KiB in 51$/);
  assert.match(next, /^main\S* at hog.c:6 6.84 KiB$/);
  assert.match(await page.getAttribute(".sites button", "title"), /: 51,000 bytes in 51 blocks$/);
  await page.click(".sites button");
  assert.match(await text(".stack"), /^remember\S* at hog.c:2\nmain\S* at hog.c:[45]\n/);
});

test("a device's owners are named, by the log or by --elf, and its heap is sized for it", async () => {
  const elf = compile("char radio_task[64]; int main(void) {}", "-no-pie");
  const task = /^0*(\w+) B radio_task$/m.exec(execFileSync("nm", [elf]).toString())[1];
  const owned = log(
    ":o 7 <b>logger</b>",
    `:m 1000 1514 ^${task}`,
    ":m 2000 30 ^7",
    ":i 2000 30 ^7",
    ":! 201e heap-overflow",
  );
  await view(owned, ["--elf", elf, "--target", "cortex-m"]);
  assert.deepEqual(await texts(".sites li"), ["radio_task 1.48 KiB", "<b>logger</b> 30 B"]);
  assert.match(await text(".marks .fault"), /at offset 30, owned by <b>logger<\/b>$/);
  const [needed, onHost] = [replayed("--target", "cortex-m"), replayed()].map(
    (report) => report.fit_policies[0].heap_needed_bytes,
  );
  assert.notEqual(needed, onHost);
  assert.match(await text(".totals"), new RegExp(`needs ${grouped(needed)} bytes`));
});

test("what a snapshot holds has not leaked", async () => {
  await view(readFileSync(new URL("logs/sites.coalmine", import.meta.url)), ["--process", "1"]);
  assert.match(await text(".totals"), /live at the snapshot: 1 block, 10 B$/);
  assert.deepEqual(await texts(".sites li"), ["radio 10 B"]);
  assert.equal(await tallest(".map", "leak"), 0);
});

/** The parts that stick out of the screen's width, or out of their panel's. */
const clipped = () =>
  page.$$eval("section, .policy, aside, footer, nav", (parts) =>
    parts
      .filter((part) => {
        const { right } = part.parentElement.getBoundingClientRect();
        return part.getBoundingClientRect().right > Math.min(right, innerWidth) + 1;
      })
      .map((part) => part.outerHTML),
  );

test("four panels fit 1280 pixels, with their policies, and all keys are listed", async () => {
  await view(TWO_HOLES, ["--fit", "logged,first,best,worst"]);
  assert.deepEqual(await texts(".policy"), [
    ", as logged",
    ", by first fit",
    ", by best fit",
    ", by worst fit",
  ]);
  assert.deepEqual(await clipped(), []);
  assert.equal(
    (await texts("footer kbd")).join(" "),
    "Shift Alt ← → Home End P N D Enter [ ] B F Escape − + = ↓ ↑ 0 V",
  );
});

test("on a phone, a panel fits, and a tap selects", async () => {
  const screen = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };
  await view(log(":m 1000 4000", ":m 2000 4000", ":f 1000", ":f 2000"), [], { screen });
  assert.deepEqual(await clipped(), []);
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360);
  await page.touchscreen.tap(...(await place(0.65, 0.25)));
  assert.match(await text(".life"), /^4,000 bytes at 0x2000/);
  await page.getByLabel("Step back").tap();
  assert.match(await text(".status"), /^event 2 /);
});

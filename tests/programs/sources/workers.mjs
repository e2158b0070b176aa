// Buffers that one thread allocates and another frees, through zlib's pool and a worker.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { promisify } from "node:util";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { gunzipSync, gzip } from "node:zlib";

if (isMainThread) {
  for (let round = 0; round < Number(process.argv[2]); round++) {
    const worker = new Worker(new URL(import.meta.url));
    for (let length = 1; length < 200000; length *= 3) {
      const rows = Array.from({ length }, (_, id) => ({ id, name: `row ${(id * 7919) % length}` }));
      worker.postMessage(await promisify(gzip)(JSON.stringify(rows)));
      console.log(...(await once(worker, "message")));
    }
    await worker.terminate();
  }
} else {
  parentPort.on("message", (packed) => {
    const names = JSON.parse(gunzipSync(packed)).map((row) => row.name);
    parentPort.postMessage(createHash("sha256").update(names.sort().join()).digest("hex"));
  });
}

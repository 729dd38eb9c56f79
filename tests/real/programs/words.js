// Workers, the JIT, the thread pool, a child process and buffers.
const { execFileSync } = require("child_process");
const { createHash } = require("crypto");
const { once } = require("events");
const { promisify } = require("util");
const { Worker, isMainThread, parentPort } = require("worker_threads");
const zlib = require("zlib");

function countWords() {
  const counts = new Map();
  for (let i = 0; i < 1000000; i++) {
    const word = ((i * 31) % 1009).toString(36);
    counts.set(word, (counts.get(word) || 0) + 1);
  }
  return JSON.stringify([...counts]);
}

async function main() {
  const buffers = Array.from({ length: 40 }, () => Buffer.alloc(1000000, 1));
  const answers = await Promise.all([1, 2].map(() => once(new Worker(__filename), "message")));
  const packed = await promisify(zlib.gzip)(answers.join());
  console.log(createHash("sha256").update(packed).digest("hex"));
  console.log(execFileSync("echo", ["child"]).toString(), buffers.length);
}

if (isMainThread) main();
else parentPort.postMessage(countWords());

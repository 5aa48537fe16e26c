// Preloaded into a server under measurement, with --expose-gc. Answers any message with what it uses.
let since = process.cpuUsage();
process.on('message', async () => {
  const { user, system } = process.cpuUsage(since);
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    // Buffers and sockets are let go by finalizers, which need a turn of the event loop.
    await new Promise(setImmediate);
  }
  const { heapUsed, external, rss } = process.memoryUsage();
  process.send({ held: heapUsed + external, rss, cpu: (user + system) / 1000 });
  since = process.cpuUsage();
});
process.channel?.unref();

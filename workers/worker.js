// A worker's entry point for a process manager or a container: `node workers/worker.js [options]`.
// It is `bellows worker`, in this same process, so SIGTERM reaches it and it stops after its current batch.
process.argv.splice(2, 0, "worker");
await import("../dist/cli/main.js");

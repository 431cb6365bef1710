#!/usr/bin/env node
import { run } from "./program.js";

const streams = [process.stdout, process.stderr];
// A reader that went away, as `head` does, must not end a migration halfway.
for (const stream of streams) stream.on("error", () => {});

const exitCode = await run(process.argv.slice(2));

// A plan file may have left a timer or a socket open, so the event loop cannot be trusted to drain.
await Promise.all(streams.map((stream) => new Promise((flushed) => stream.write("", flushed))));
process.exit(exitCode);

#!/usr/bin/env node
import { run } from "./program.js";

// Without a navigator, which Node has from version 21, `pg` loads all of fetch to learn which runtime this is.
if (!("navigator" in globalThis)) Object.assign(globalThis, { navigator: { userAgent: "Node.js" } });

const streams = [process.stdout, process.stderr];
// A reader that went away, as `head` does, must not end a migration halfway.
for (const stream of streams) stream.on("error", () => {});

const exitCode = await run(process.argv.slice(2));

// A plan file may have left a timer or a socket open, so the event loop cannot be trusted to drain.
await Promise.all(streams.map((stream) => new Promise((flushed) => stream.write("", flushed))));
process.exit(exitCode);

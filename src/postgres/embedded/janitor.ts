import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Socket } from "node:net";
import type { Account } from "./account.js";

// The pipe closes however this process ends, SIGKILL included, so we need no signal handler of our own.
const SCRIPT = `
const { dir, account } = JSON.parse(process.argv[1]);
let stop = "";
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => {});
process.stdin.on("data", (text) => (stop += text)).on("close", () => {
  const [program, ...args] = JSON.parse(stop || "[]");
  if (program) require("node:child_process").spawnSync(program, args, { ...account, cwd: dir });
  require("node:fs").rmSync(dir, { recursive: true, force: true, maxRetries: 10 });
});`;

export interface Janitor {
  /** Names the command that stops the server. Call it once. */
  stopWith(command: readonly string[]): void;
  /** Stops the server and removes the folder now. */
  clean(): Promise<void>;
}

/** Starts a process that stops the server and removes `dir` as soon as this process ends. */
export function startJanitor(account: Account, dir: string): Janitor {
  const child = spawn(process.execPath, ["--input-type=commonjs", "-e", SCRIPT, JSON.stringify({ dir, account })], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
    env: {},
  });
  const exited = once(child, "exit");
  // A failure to start surfaces in clean().
  exited.catch(() => {});
  child.stdin.on("error", () => {});
  child.unref();
  (child.stdin as Socket).unref();
  return {
    stopWith: (command) => child.stdin.write(JSON.stringify(command)),
    async clean() {
      child.ref();
      child.stdin.end();
      await exited;
    },
  };
}

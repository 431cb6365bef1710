import { spawn } from "node:child_process";
import { once } from "node:events";
import { finished } from "node:stream/promises";

const LAST_OUTPUT_MS = 1000;

/** Who runs the server. Empty for the current user. */
export interface Account {
  readonly uid?: number;
  readonly gid?: number;
}

const NOBODY = 65_534;

/** PostgreSQL refuses to run as root. A numeric id is enough, so no user is ever created. */
export function serverAccount(): Account {
  return process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
}

/** Runs a program without the caller's PG* variables, which could point it at a real cluster. */
export async function runAs(account: Account, cwd: string, program: string, args: readonly string[]): Promise<void> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("PG")));
  const child = spawn(program, args, {
    ...account,
    cwd,
    env: { ...env, LC_ALL: "C" },
    stdio: ["ignore", "ignore", "pipe"],
  });
  let errors = "";
  child.stderr.setEncoding("utf8").on("data", (text) => {
    errors += text;
  });
  // Not "close": on Windows the server inherits the pipes of pg_ctl, and holds them for as long as it runs.
  const [code] = await once(child, "exit");
  if (code !== 0) await succeeds(finished(child.stderr, { signal: AbortSignal.timeout(LAST_OUTPUT_MS) }));
  child.stderr.destroy();
  if (code !== 0) throw new Error(`Command failed: ${[program, ...args].join(" ")}\n${errors}`);
}

export function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  );
}

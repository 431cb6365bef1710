import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { Bellows } from "../../src/index.js";
import { built, startNode } from "./process.js";

export type TestProject = ReturnType<typeof tempProject>;

/**
 * A folder with plan files, removed when the test ends. An object is written as JSON. A string is written as it is,
 * to `<id>.ts` unless the id has an ending of its own.
 */
export function tempProject(db: { url: string }, plans: Record<string, object | string> = {}) {
  const dir = mkdtempSync(join(tmpdir(), "bellows-project-"));
  const plansDir = join(dir, "plans");
  mkdirSync(plansDir);
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));

  function writePlan(id: string, plan: object | string) {
    const isText = typeof plan === "string";
    const file = /\.(ts|m?js|json|ya?ml)$/.test(id) ? id : `${id}.${isText ? "ts" : "json"}`;
    writeFileSync(join(plansDir, file), isText ? plan : JSON.stringify(plan));
  }
  for (const [id, plan] of Object.entries(plans)) writePlan(id, plan);

  const start = (...args: string[]) =>
    startNode([built("cli/main.js"), ...args], { cwd: dir, env: { DATABASE_URL: db.url } });

  return {
    dir,
    plansDir,
    writePlan,
    /** Starts the CLI. The child has `output` so far, and `ended`. */
    start,
    /** Runs the CLI to its end. */
    run: (...args: string[]) => start(...args).ended,
    /** A new instance of the library, closed when the test ends. */
    bellows(options: ConstructorParameters<typeof Bellows>[0] = {}) {
      const bellows = new Bellows({ databaseUrl: db.url, plansDir, watchMs: 0, ...options });
      onTestFinished(() => bellows.close());
      return bellows;
    },
  };
}

import { join } from "node:path";
import { expect } from "vitest";
import { startNode } from "../../support/process.js";

/** A project with two migrations: one creates `users`, and one is typical of what comes later. */
export interface Migrator {
  /** Runs the first on an empty database. */
  create(url: string): Promise<unknown>;
  /** Runs the second if the history lacks it, and returns what a user would hand to Bellows. */
  migrate(url: string): Promise<string>;
  /** Whatever the tool would still change. */
  drift(url: string): Promise<string[]>;
  /** The second migration's row in the tool's history, as the guide writes it. */
  history(): { table: string; where: string; values: string };
}

export const installed = (path: string) => join(import.meta.dirname, "../node_modules", path);

export async function runTool(script: string, args: string[], cwd: string, url: string) {
  const ended = await startNode([installed(script), ...args], { cwd, env: { DATABASE_URL: url } }).ended;
  expect(ended.code, ended.stdout + ended.stderr).toBe(0);
  return ended.stdout;
}

// Builds that are broken on purpose. If the harness passed one of them, its passes would mean nothing.
import { cpSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Rule } from "./findings.js";
import type { Script } from "./round.js";
import { staleBatch } from "./scripts.js";

interface Sabotage {
  readonly name: string;
  readonly find: RegExp;
  readonly replace: string;
  readonly script: () => Script;
  readonly caughtAs: Rule;
}

export const SABOTAGES: Sabotage[] = [
  {
    name: "a sync trigger that ignores the new release's updates",
    find: /"#variable_conflict use_column",\s+"begin",/g,
    replace: `$& "if starts_with(current_query(), 'update accounts set login') then return new; end if;",`,
    script: () => ({ workers: 0 }),
    caughtAs: "lost write",
  },
  {
    name: "a batch that ignores its checkpoint's lock",
    find: /and owner = \(batch->>'owner'\)::uuid and not done[^;]*for no key update;/g,
    replace: ";",
    script: staleBatch,
    caughtAs: "filled twice",
  },
];

/** A copy of the build, inside it. */
export function sabotaged(packageDir: string, { name, find, replace }: Pick<Sabotage, "name" | "find" | "replace">) {
  const dir = mkdtempSync(join(packageDir, "sabotaged-"));
  for (const part of ["package.json", "dist"]) cpSync(join(packageDir, part), join(dir, part), { recursive: true });
  const files = readdirSync(dir, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".js"));
  const hit = files.map((file) => join(dir, file)).filter((file) => readFileSync(file, "utf8").search(find) >= 0);
  if (hit.length === 0) throw new Error(`The code to turn into ${name} has changed: nothing matches ${find}.`);
  for (const file of hit) writeFileSync(file, readFileSync(file, "utf8").replace(find, replace));
  return dir;
}

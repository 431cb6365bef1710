import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { findConfigFile } from "../config.js";
import { BellowsError, messageOf } from "../errors.js";
import { displayPath } from "../files/bad-file.js";
import { listPlanFiles, type PlanFile } from "./files.js";

export const PLAN_FORMATS = ["ts", "yaml", "json"] as const;
export type PlanFormat = (typeof PLAN_FORMATS)[number];

export interface InitOptions {
  readonly cwd?: string;
  readonly plansDir?: string;
}

export interface NewPlanOptions {
  readonly plansDir?: string;
  readonly format?: PlanFormat;
}

/** Each leaves `changes` empty, so that a plan which nobody filled in is refused. */
const TEMPLATES: Readonly<Record<PlanFormat, (description: string) => string>> = {
  ts: (description) => `import { definePlan } from "pg-bellows";

export default definePlan({
  description: ${JSON.stringify(description)},
  changes: [
    // { op: "renameColumn", table: "users", from: "name", to: "full_name" },
    // { op: "addColumn", table: "users", column: "slug", type: "text", up: "lower(name)" },
  ],
});
`,
  yaml: (description) => `description: ${JSON.stringify(description)}
changes:
  # - op: renameColumn
  #   table: users
  #   from: name
  #   to: full_name
`,
  json: (description) => `${JSON.stringify({ description, changes: [] }, null, 2)}\n`,
};

const configText = (plansDir: string): string => `import { defineConfig } from "pg-bellows";

// The connection comes from DATABASE_URL or the PG* variables, which may be in .env.
export default defineConfig({
  plansDir: ${JSON.stringify(plansDir)},
});
`;

function unwritable(path: string): (error: unknown) => never {
  return (error) => {
    const message = `Cannot create ${displayPath(path)}: ${messageOf(error)}`;
    throw new BellowsError("bad_usage", message, "Check the path and its permissions.", { cause: error });
  };
}

async function create(file: string, text: string): Promise<void> {
  await mkdir(dirname(file), { recursive: true }).catch(unwritable(dirname(file)));
  await writeFile(file, text, { flag: "wx" }).catch(unwritable(file));
}

/** Creates the plans folder, and a config file if that folder is not the default. Returns the paths that are new. */
export async function initProject({ cwd = process.cwd(), plansDir = "plans" }: InitOptions = {}): Promise<string[]> {
  const dir = resolve(cwd, plansDir);
  const created = (await mkdir(dir, { recursive: true }).catch(unwritable(dir))) === undefined ? [] : [dir];
  if (dir !== resolve(cwd, "plans") && findConfigFile(cwd) === undefined) {
    const config = resolve(cwd, "bellows.config.ts");
    await create(config, configText(relative(cwd, dir) || "."));
    created.push(config);
  }
  return created;
}

/** UTC, and later than every existing plan: plans made within a second, or on a slow clock, keep their order. */
function nextTimestamp(existing: readonly PlanFile[]): string {
  const times = existing.map(({ id }) => {
    const iso = id.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)_.*/, "$1-$2-$3T$4:$5:$6Z");
    return (iso !== id && Date.parse(iso) + 1000) || 0;
  });
  return new Date(Math.max(Date.now(), ...times)).toISOString().replace(/\D/g, "").slice(0, 14);
}

/** Writes an empty plan named `<timestamp>_<name>`. */
export async function newPlan(name: string, options: NewPlanOptions = {}): Promise<PlanFile> {
  const { plansDir = "plans", format = "ts" } = options;
  const words = name.match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  const slug = words.join("_").toLowerCase();
  if (slug === "" || slug.length > 100) {
    const message = "A plan's name needs 1 to 100 letters or digits.";
    throw new BellowsError("bad_usage", message, "For example: bellows new rename_user_name");
  }
  const id = `${nextTimestamp(await listPlanFiles(plansDir))}_${slug}`;
  const file = join(plansDir, `${id}.${format}`);
  await create(file, TEMPLATES[format](words.join(" ")));
  return { id, file };
}

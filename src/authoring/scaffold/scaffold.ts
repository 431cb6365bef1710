import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { BellowsError, messageOf } from "../../errors.js";
import { displayPath } from "../../plan/read/bad-file.js";
import { findConfigFile } from "../../plan/read/config-file.js";
import { listPlanFiles, type PlanFile } from "../../plan/read/plans-folder.js";
import type { PlanInput } from "../../plan/schema.js";
import { parseColumn } from "./columns.js";
import { PLAN_FORMATS, type PlanFormat } from "./formats.js";
import { sketch } from "./sketch.js";

export interface InitOptions {
  readonly cwd?: string;
  readonly plansDir?: string;
}

export interface NewPlanOptions {
  readonly plansDir?: string;
  readonly format?: PlanFormat;
  /** Such as `title:text`, `email:text:unique:required` or `user:references`. */
  readonly columns?: readonly string[];
}

export interface NewPlan extends PlanFile {
  /** What the author still has to fill in or check. */
  readonly todo: readonly string[];
}

const SCHEMA_FILE = "plan.schema.json";
const EXAMPLE = 'A change looks like this: { op: "renameColumn", table: "users", from: "name", to: "full_name" }';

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

/** Through the project's own node_modules if it can be, since that path is the same in every checkout. */
export function schemaPath(plansDir: string): string {
  const from = resolve(plansDir);
  let file = fileURLToPath(new URL(`../../../${SCHEMA_FILE}`, import.meta.url));
  for (let dir = from, below = ""; dir !== below; below = dir, dir = dirname(dir)) {
    const installed = join(dir, "node_modules", "pg-bellows", SCHEMA_FILE);
    if (!existsSync(installed)) continue;
    file = installed;
    break;
  }
  return relative(from, file).split(sep).join("/");
}

function wordsOf(name: string): string[] {
  const spaced = name.replace(
    /(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2}|To\p{Lu}|In\p{Lu}|On\p{Lu})/gu,
    " ",
  );
  return spaced.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
}

function slugOf(name: string, format: PlanFormat): string {
  const slug = wordsOf(name).join("_");
  if (slug === "" || slug.length > 100) {
    const message = "A plan's name needs 1 to 100 letters or digits.";
    throw new BellowsError("bad_usage", message, "For example: bellows new add_email_to_users");
  }
  if (!PLAN_FORMATS.includes(format)) {
    throw new BellowsError("bad_usage", `There is no format ${format}.`, `Use one of: ${PLAN_FORMATS.join(", ")}.`);
  }
  return slug;
}

export const descriptionOf = (name: string): string =>
  wordsOf(name)
    .join(" ")
    .replace(/^./u, (first) => first.toUpperCase());

/** Writes `text` as the newest plan. */
export async function savePlan(name: string, text: string, plansDir: string, format: PlanFormat): Promise<PlanFile> {
  const id = `${nextTimestamp(await listPlanFiles(plansDir))}_${slugOf(name, format)}`;
  const file = join(plansDir, `${id}.${format}`);
  await create(file, text);
  return { id, file };
}

/**
 * Writes a plan named `<timestamp>_<name>`. A conventional name, such as `add_email_to_users`, gives it its changes.
 * Any other leaves them empty, so that the plan is refused until they are filled in.
 */
export async function newPlan(name: string, options: NewPlanOptions = {}): Promise<NewPlan> {
  const { plansDir = "plans", format = "ts", columns = [] } = options;
  const slug = slugOf(name, format);
  const given = columns.map(parseColumn);
  const sketched = sketch(slug, given);
  const changes = [...sketched.changes];
  const unused = given.find(({ column }) => !JSON.stringify(changes).includes(JSON.stringify(column).slice(1, -1)));
  if (unused) {
    const hint = "Leave it out, or use a name such as create_posts or add_email_to_users.";
    throw new BellowsError(
      "bad_usage",
      `The name ${slug} does not say what to do with the column ${unused.column}.`,
      hint,
    );
  }
  const plan: PlanInput = { description: descriptionOf(name), changes };
  const [{ planText }, { planSchema }] = await Promise.all([import("./write.js"), import("../../plan/schema.js")]);
  const [fault] = changes.length > 0 ? (planSchema.safeParse(plan).error?.issues ?? []) : [];
  if (fault) {
    throw new BellowsError(
      "bad_usage",
      `${slug} gives no valid plan: ${fault.message}.`,
      "Correct the name or its columns.",
    );
  }

  const todo = changes.length > 0 ? sketched.todo : ["Fill in its changes."];
  const notes = changes.length > 0 ? todo : [EXAMPLE];
  const text = planText(plan, format, { notes, schema: schemaPath(plansDir) });
  return { ...(await savePlan(name, text, plansDir, format)), todo };
}

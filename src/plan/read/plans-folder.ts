import { access, readdir, readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { BellowsError, messageOf } from "../../errors.js";
import { displayPath, systemCode } from "./bad-file.js";

export interface PlanFile {
  /** The file's name without its ending. */
  readonly id: string;
  readonly file: string;
}

const PLAN_ENDING = /\.(ts|mts|js|mjs|cjs|json|yaml|yml)$/i;
/** Hidden files are editors' copies. The others, such as `_shared.ts`, are there for the plans to use. */
const NOT_A_PLAN = /^[._]|\.d\.m?ts$|^(package|tsconfig)\.json$/i;

async function fileNames(dir: string): Promise<string[]> {
  try {
    const entries = await readdir(dir, { withFileTypes: true });
    return entries.filter((entry) => !entry.isDirectory()).map((entry) => entry.name);
  } catch (error) {
    if (systemCode(error) === "ENOENT") return [];
    const message = `Cannot read the plans in ${displayPath(dir)}: ${messageOf(error)}`;
    throw new BellowsError("invalid_config", message, "Give a readable folder with --plans-dir.", { cause: error });
  }
}

/** For the commands whose success says that no plan is left to run. */
export async function requirePlansFolder(dir: string): Promise<void> {
  const error = await access(dir).catch((cause: unknown) => cause);
  if (systemCode(error) !== "ENOENT") return;
  throw new BellowsError(
    "invalid_config",
    `The plans folder ${resolve(dir)} does not exist.`,
    "Nothing was changed. Check --plans-dir, and that the image holds the folder. If there are no plans yet, create it.",
  );
}

/** The plans in a folder, in running order, which no locale changes. A missing folder holds none. */
export async function listPlanFiles(dir: string): Promise<PlanFile[]> {
  const files = new Map<string, string>();
  for (const name of (await fileNames(dir)).sort()) {
    if (!PLAN_ENDING.test(name) || NOT_A_PLAN.test(name)) continue;
    const id = name.replace(PLAN_ENDING, "");
    const file = join(dir, name);
    const twin = files.get(id);
    if (twin !== undefined) {
      const message = `Two files have the plan id ${id}: ${displayPath(twin)} and ${displayPath(file)}.`;
      throw new BellowsError("invalid_plan", message, "Remove or rename one of them.");
    }
    files.set(id, file);
  }
  return [...files].map(([id, file]) => ({ id, file })).sort((one, other) => (one.id < other.id ? -1 : 1));
}

/** The SQL files in the folder that no plan names, and that therefore never run. */
export async function strayScripts(dir: string): Promise<string[]> {
  const names = await fileNames(dir);
  const scripts = names.filter((name) => /\.sql$/i.test(name) && !NOT_A_PLAN.test(name)).sort();
  if (scripts.length === 0) return [];
  const sources = names.filter((name) => PLAN_ENDING.test(name));
  const texts = await Promise.all(sources.map((name) => readFile(join(dir, name), "utf8").catch(() => "")));
  return scripts.filter((name) => !texts.some((text) => text.includes(name))).map((name) => join(dir, name));
}

import { basename, dirname, extname, resolve } from "node:path";
import { listPlanFiles } from "../../plan/read/plans-folder.js";
import { descriptionOf, savePlan } from "../scaffold/scaffold.js";
import { grouped } from "./lists.js";
import type { FolderImportOptions, FolderImportReport, ImportOptions, ImportReport } from "./reports.js";

/** Prisma and others call every file the same, and name its folder. */
function titleOf(path: string): string {
  const own = basename(path, extname(path));
  return /^(migration|up)$/.test(own) ? basename(dirname(resolve(path))) : own;
}

const spaced = (text: string): string =>
  (text.match(/[\p{L}\p{M}\p{N}]+/gu) ?? ["imported"]).join(" ").slice(0, 60).trim();

const nameOf = (path: string): string => spaced(titleOf(path).replace(/^v?\d+(?![\p{L}\d])/iu, ""));

/** With its version, which tells it from another migration of the same name. */
const fullNameOf = (path: string): string => spaced(titleOf(path).replace(/\.up$/, ""));

/** Turns a file of SQL, or standard input for `-`, into a plan. It needs no database. */
export async function importSql(path: string, options: ImportOptions = {}): Promise<ImportReport> {
  const { plansDir = "plans", format = "ts", name = nameOf(path), write = true } = options;
  // Every plan file imports the library, and has no need of this.
  const { Destination, draftPlan } = await import("./draft-plan.js");
  const report = await draftPlan(path, name, format, write ? new Destination(plansDir) : undefined);
  return write && report.text !== null
    ? { ...report, ...(await savePlan(name, report.text, plansDir, format)) }
    : report;
}

/** The plan of each file that has one. A plan is known by its name, as either kind of import gives it. */
async function plansOf(files: readonly string[], plansDir: string): Promise<Map<string, { id: string; file: string }>> {
  const free = grouped(await listPlanFiles(plansDir), ({ id }) => descriptionOf(id.replace(/^\d+_/, "")));
  const found = new Map<string, { id: string; file: string }>();
  for (const name of [fullNameOf, nameOf])
    for (const file of files) {
      const plan = found.get(file) ?? free.get(descriptionOf(name(file)))?.shift();
      if (plan) found.set(file, plan);
    }
  return found;
}

/** Imports, in order, each migration in a tool's folder that has no plan yet. If one is refused, no plan is written. */
export async function importFolder(folder: string, options: FolderImportOptions = {}): Promise<FolderImportReport> {
  const { plansDir = "plans", format = "ts", write = true } = options;
  const [{ Destination, draftPlan }, { listMigrations }] = await Promise.all([
    import("./draft-plan.js"),
    import("./migrations-folder.js"),
  ]);
  const { files, ignored } = await listMigrations(folder);
  const plans = await plansOf(files, plansDir);
  const destination = new Destination(plansDir);
  const drafts = [];
  for (const source of files.filter((file) => !plans.has(file)))
    drafts.push({ source, ...(await draftPlan(source, fullNameOf(source), format, destination)) });
  const imported = [];
  for (const draft of drafts) {
    const saved =
      write && draft.text !== null && (await savePlan(fullNameOf(draft.source), draft.text, plansDir, format));
    imported.push({ ...draft, ...saved });
  }
  const existing = files.flatMap((source) => {
    const plan = plans.get(source);
    return plan ? [{ source, ...plan }] : [];
  });
  return { version: 1, imported, existing, ignored };
}

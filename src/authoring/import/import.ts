import { basename, dirname, extname, resolve } from "node:path";
import { badFile } from "../../plan/read/bad-file.js";
import { MIB } from "../../plan/read/text.js";
import type { PlanInput } from "../../plan/schema.js";
import { descriptionOf, savePlan, schemaPath } from "../scaffold/scaffold.js";
import { commentOn, heading } from "./comments.js";
import type { ImportOptions, ImportReport } from "./reports.js";

/** Prisma and others call every file the same, and name its folder. */
function nameOf(path: string): string {
  const own = basename(path, extname(path));
  const name = /^(migration|up)$/.test(own) ? basename(dirname(resolve(path))) : own;
  const words = name.replace(/^v?\d+(?![\p{L}\d])/iu, "").match(/[\p{L}\p{M}\p{N}]+/gu) ?? ["imported"];
  return words.join(" ").slice(0, 60).trim();
}

/** Turns a file of SQL, or standard input for `-`, into a plan. It needs no database. */
export async function importSql(path: string, options: ImportOptions = {}): Promise<ImportReport> {
  const { plansDir = "plans", format = "ts", name = nameOf(path), write = true } = options;
  // Every plan file imports the library, and has no need of these.
  const [{ readSource }, { translate }, { planText }] = await Promise.all([
    import("./read.js"),
    import("./translate.js"),
    import("../scaffold/write.js"),
  ]);
  const source = await readSource(path);
  const translation = translate(source);
  const nothing = { version: 1, id: null, file: null, plan: null, text: null, notes: translation.notes } as const;
  if (translation.changes.length === 0) return nothing;
  const draft = { description: descriptionOf(name), changes: translation.changes.map(({ change }) => change) };
  // Without the fields that have no value.
  const plan: PlanInput = JSON.parse(JSON.stringify(draft));
  const text = planText(plan, format, {
    notes: heading(translation),
    remarks: translation.changes.map(commentOn),
    ...(write && { schema: schemaPath(plansDir) }),
  });
  if (Buffer.byteLength(text) > MIB)
    throw badFile(
      { path: source.file, code: "invalid_sql" },
      "its plan would be larger than 1 MiB.",
      "Split it into smaller files.",
    );
  return { ...nothing, plan, text, ...(write && (await savePlan(name, text, plansDir, format))) };
}

import type { Facts } from "../../compiler/hazards/facts.js";
import { hazardsOfHistory } from "../../compiler/hazards/hazards.js";
import { readFacts } from "../../engine/admission/facts.js";
import { BellowsError } from "../../errors.js";
import type { Logger } from "../../logger.js";
import { displayPath } from "../../plan/read/bad-file.js";
import { listPlanFiles } from "../../plan/read/plans-folder.js";
import type { Database } from "../../postgres/connection/database.js";
import { toBellowsError } from "../../postgres/connection/pg-error.js";
import { loadParser } from "../../postgres/sql/parser.js";
import { planSubject } from "./plan-files.js";
import type { CheckFinding, CheckOptions, CheckReport } from "./reports.js";
import { expandPaths, sqlSubject } from "./sql-files.js";
import type { Subject } from "./subject.js";

interface Setting {
  readonly db: Database;
  readonly logger: Logger;
  readonly plansDir: string;
}

/** One bad file among several hides nothing in the others. */
async function readSubjects(plansDir: string, paths: readonly string[]): Promise<[Subject[], CheckReport["errors"]]> {
  const readers =
    paths.length > 0
      ? (await expandPaths(paths)).map((file) => ({ file, read: () => sqlSubject(file) }))
      : (await listPlanFiles(plansDir)).map((plan) => ({ file: plan.file, read: () => planSubject(plan) }));
  const subjects: Subject[] = [];
  const errors: CheckReport["errors"][number][] = [];
  for (const { file, read } of readers) {
    try {
      subjects.push(await read());
    } catch (error) {
      if (!(error instanceof BellowsError) || readers.length === 1) throw error;
      errors.push({ file: displayPath(file), ...error.toJSON() });
    }
  }
  return [subjects, errors];
}

async function factsFor(
  { db, logger }: Setting,
  subjects: readonly Subject[],
  options: CheckOptions,
): Promise<Facts | undefined> {
  if (!(options.database ?? db.named)) return undefined;
  try {
    // A plan is judged as `up` judges it, whatever the size of its tables.
    return await readFacts(
      db,
      subjects.flatMap(({ statements }) => statements),
      !!options.paths?.length,
    );
  } catch (error) {
    if (options.database) throw error;
    logger.warn({ error: toBellowsError(error).message }, "Checking without the database");
    return undefined;
  }
}

export async function check(setting: Setting, options: CheckOptions): Promise<CheckReport> {
  await loadParser();
  const [subjects, errors] = await readSubjects(setting.plansDir, options.paths ?? []);
  const facts = await factsFor(setting, subjects, options);
  const hazards = hazardsOfHistory(
    subjects.map(({ statements }) => statements),
    facts,
  );
  const findings: CheckFinding[] = [];
  const accepted: CheckFinding[] = [];
  for (const [at, subject] of subjects.entries()) {
    for (const placed of subject.place(hazards[at] ?? [])) {
      const { code, level, message, safe } = placed.hazard;
      (placed.accepted ? accepted : findings).push({
        file: subject.file,
        line: placed.line,
        hazard: code,
        level,
        message,
        safe,
      });
    }
  }
  const ok = errors.length === 0 && findings.every(({ level }) => level === "advice");
  return { version: 1, ok, database: facts !== undefined, files: subjects.length, findings, accepted, errors };
}

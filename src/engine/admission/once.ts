// A plan runs once, in one place. These say so where the user may expect otherwise.
import { BellowsError } from "../../errors.js";
import type { Change } from "../../plan/change-schema.js";
import { identityOf } from "../../plan/checksum.js";
import { displayPath } from "../../plan/read/bad-file.js";
import { readSearchPath } from "../../postgres/catalog/read.js";
import { loadParser } from "../../postgres/sql/parser.js";
import { ident } from "../../postgres/sql/quote.js";
import { splitStatements } from "../../postgres/sql/statements.js";
import { readApplied } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import type { Context } from "../context.js";
import type { Entry } from "../inventory.js";
import type { Source } from "./sources.js";

const SAY_SO = 'If it is meant to run as well, give it a `repeat` that says why, such as repeat: "second price rise".';
const WRITES = ["InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt", "DoStmt", "CallStmt", "SelectStmt"];

/** DDL that runs twice fails, or has been undone in between. A write to rows silently happens again. */
function writesRows(change: Change): boolean {
  if (change.op !== "sql") return change.op === "backfill";
  return splitStatements(change.up, "up").some(({ node }) => WRITES.some((kind) => kind in node));
}

/** Refuses a plan that would write rows as an earlier one has, or is about to. */
export async function refuseCopy(
  { db }: Context,
  source: Source,
  hasStore: boolean,
  pending: readonly Source[],
): Promise<void> {
  await loadParser();
  if (!source.definition.changes.some(writesRows)) return;
  const started = hasStore ? await readApplied(db) : [];
  const identity = identityOf(source.definition);
  const twin = [...started, ...pending.filter(({ id, stored }) => !stored && id < source.id)].find(
    ({ id, definition }) => id !== source.id && identityOf(definition) === identity,
  );
  if (!twin) return;
  throw new BellowsError(
    "plan_refused",
    `Plan ${source.id} has the same changes as plan ${twin.id}, so it would write the same rows a second time.`,
    `Nothing was changed. If it is a copy, as a merge can leave, remove its file. ${SAY_SO}`,
  );
}

/** The schemas in which the plan found or made what it does not give a `schema`, if today's path leads elsewhere first. */
function otherSchemas({ program, definition }: StoredPlan, today: readonly string[]): string[] {
  if (definition.schemas || definition.changes.every(({ schema }) => schema !== undefined)) return [];
  const then: readonly string[] = program.settings.search_path?.match(/"(?:[^"]|"")*"/g) ?? [];
  const used = then.filter((schema) => program.footprint.changes.some(([path]) => path?.startsWith(`${schema}.`)));
  return (used.length > 0 ? used : then.slice(0, 1)).filter((schema) => {
    const ahead = then.slice(0, then.indexOf(schema));
    return !today.includes(schema) || today.slice(0, today.indexOf(schema)).some((each) => !ahead.includes(each));
  });
}

/** Warns of the started plans that have a new file, or that ran in a schema which the search path no longer leads to. */
export async function warnOfStarted(
  { db, logger }: Context,
  entries: readonly Entry[],
  started: readonly StoredPlan[],
): Promise<void> {
  for (const { id, file, movedTo, state } of entries) {
    if (!file || !movedTo) continue;
    const fate =
      state === "rolled-back" ? `only \`bellows up ${id}\` starts it again` : "it does not run a second time";
    logger.warn({ plan: id }, `${displayPath(file)} holds plan ${id} under a new name, so ${fate}. ${SAY_SO}`);
  }
  if (started.length === 0) return;
  const today = (await db.session(readSearchPath)).map(ident);
  const elsewhere = started
    .map((plan) => ({ id: plan.id, schemas: plan.state === "rolled-back" ? [] : otherSchemas(plan, today) }))
    .filter(({ schemas }) => schemas.length > 0);
  const last = elsewhere.at(-1);
  if (!last) return;
  const others = elsewhere.length > 1 ? ` So do ${elsewhere.length - 1} earlier plans.` : "";
  logger.warn(
    { plan: last.id },
    `Plan ${last.id} belongs to the schema ${last.schemas.join(", ")}, but the search path is now ${today.join(", ") || "empty"}.${others} A plan runs once in a database, so it changes nothing in ${today[0] ?? "another schema"}. To change that schema too, write a plan that names it.`,
  );
}

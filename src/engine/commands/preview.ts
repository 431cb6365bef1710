import { type Gate, isInFlight } from "../../plan/lifecycle.js";
import type { Backfill, Relation, Step } from "../../plan/step.js";
import type { Database } from "../../postgres/connection/database.js";
import { sqlState } from "../../postgres/connection/pg-error.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { ident, idents, qualified } from "../../postgres/sql/quote.js";
import type { Settings } from "../../store/stored-backfill.js";
import { stepsOf } from "../../store/stored-plan.js";
import { Admission } from "../admission/admission.js";
import { loadSources, type Source } from "../admission/sources.js";
import type { Fanned } from "../admission/tenants.js";
import type { Context } from "../context.js";
import { pick, takeInventory } from "../inventory.js";
import type { PhasePreview, PlanPreview, PreviewReport, SchemaGroup, StepPreview } from "../reports.js";
import { groupSchemas } from "../tenants/preview.js";
import { inScope } from "./up.js";

const COUNT_TIMEOUT = "3s";

/** From the statistics, scaled to each table's present size. One without statistics is taken to hold 50 rows a page. */
async function estimateRows(q: Queryable, table: Relation): Promise<number> {
  const [row] = await q.query<{ rows: number }>(
    `with recursive tree (oid) as (
       select pg_catalog.to_regclass($1)::oid
       union select inhrelid from pg_catalog.pg_inherits join tree on inhparent = tree.oid)
     select coalesce(round(sum(pg_catalog.pg_relation_size(oid) / current_setting('block_size')::integer
       * case when relpages > 0 and reltuples >= 0 then reltuples::float8 / relpages else 50 end)), 0) as rows
     from tree join pg_catalog.pg_class using (oid)`,
    [qualified(table)],
  );
  return row?.rows ?? 0;
}

function lockOn({ schema, name }: Relation, mode: string): string {
  return `${mode} on ${schema}.${name}`;
}

/** What each batch amounts to. */
function backfillSql({ table, writes, checks, migration }: Backfill): string[] {
  if (migration) {
    const { set, joined, where, transform, deletes } = migration;
    if (deletes || transform) return [`${deletes ? "delete" : "select *"} from ${qualified(table)} where ${where}`];
    const values = set.map(({ column, sql }) => `${ident(column)} = ${sql}`);
    if (joined) values.push(`(${idents(joined.columns)}) = ${joined.sql}`);
    return [`update ${qualified(table)} set ${values.join(", ")} where ${where}`];
  }
  return [
    ...checks.map(({ holds }) => `select count(*) from ${qualified(table)} where (${holds}) is not true`),
    ...writes.map(({ set, needed }) => `update ${qualified(table)} set ${set} where ${needed}`),
  ];
}

type Work = Exclude<Step, { kind: "gate" }>;

/** The table whose rows the step goes through. */
function visitedBy(step: Work): Relation | undefined {
  if (step.kind === "walk") return step.resumes ? undefined : step.walk.table;
  return step.kind === "statement" ? step.table : undefined;
}

export function describeStep(step: Work): Omit<StepPreview, "rows"> {
  const { title } = step;
  if (step.kind === "transaction") {
    return {
      title,
      sql: [...(step.scans ?? []), ...step.sql],
      locks: step.locks.map(({ table, mode }) => lockOn(table, mode)),
    };
  }
  const table = visitedBy(step);
  const [sql, mode] =
    step.kind === "walk"
      ? [table ? backfillSql(step.walk) : [], "row exclusive"]
      : [[step.sql], "share update exclusive"];
  return { title, sql, locks: table ? [lockOn(table, mode)] : [] };
}

/** A count, or the planner's guess if that takes long. Undefined if `where` needs what the plan has yet to add. */
async function countMatches(
  db: Database,
  table: Relation,
  where: string,
  settings: Settings,
): Promise<number | undefined> {
  const rows = `from ${qualified(table)} where ${where}`;
  async function ask<Row extends object>(sql: string): Promise<Row | undefined> {
    const found = db.transaction(async (tx) => {
      await tx.setLocal({ ...settings, transaction_read_only: "on", statement_timeout: COUNT_TIMEOUT });
      return tx.query<Row>(sql);
    });
    return (await found.catch((error: unknown) => (sqlState(error) ? [] : Promise.reject(error))))[0];
  }
  const counted = await ask<{ count: number }>(`select count(*)::float8 ${rows}`);
  if (counted) return counted.count;
  const guess = await ask<{ "QUERY PLAN": { Plan: { "Plan Rows": number } }[] }>(
    `explain (format json) select ${rows}`,
  );
  return guess?.["QUERY PLAN"][0]?.Plan["Plan Rows"];
}

async function previewStep(db: Database, step: Work, settings: Settings): Promise<StepPreview> {
  const table = visitedBy(step);
  const migration = step.kind === "walk" ? step.walk.migration : undefined;
  const matches = table && migration?.deletes ? await countMatches(db, table, migration.where, settings) : undefined;
  return { ...describeStep(step), rows: matches ?? (table ? await estimateRows(db, table) : null) };
}

async function previewPhases(db: Database, steps: readonly Step[], settings: Settings = {}): Promise<PhasePreview[]> {
  const phases: { phase: Step["phase"]; gate: Gate | null; steps: StepPreview[] }[] = [];
  for (const step of steps) {
    if (step.kind === "gate" || phases.at(-1)?.phase !== step.phase) {
      phases.push({ phase: step.phase, gate: step.kind === "gate" ? step.gate : null, steps: [] });
    }
    if (step.kind !== "gate") phases.at(-1)?.steps.push(await previewStep(db, step, settings));
  }
  return phases;
}

async function previewSchemas(
  db: Database,
  { id, definition }: Source,
  fanned: Fanned,
  hasStarted: boolean,
): Promise<Pick<PlanPreview, "phases" | "warnings" | "schemas">> {
  const schemas: SchemaGroup[] = [];
  for (const { names, steps, settings, warnings, error = null } of await groupSchemas(
    db,
    id,
    definition,
    fanned,
    hasStarted,
  ))
    schemas.push({ names, phases: await previewPhases(db, steps, settings), warnings, error });
  const { phases = [], warnings = [] } = schemas.find((group) => group.phases.length > 0) ?? {};
  return { phases, warnings, schemas };
}

async function previewPlan({ db }: Context, admission: Admission, source: Source): Promise<PlanPreview> {
  const { id, definition, stored } = source;
  const heading = { id, description: definition.description ?? null, state: stored?.state ?? "pending" };
  if (stored && stored.state !== "rolled-back") {
    const { tenants } = stored.program;
    if (tenants) return { ...heading, waitsFor: [], ...(await previewSchemas(db, source, tenants, true)) };
    const steps = stepsOf(stored).slice(isInFlight(stored.state) ? stored.cursor : 0);
    return {
      ...heading,
      waitsFor: [],
      phases: await previewPhases(db, steps, stored.program.settings),
      warnings: stored.program.warnings,
    };
  }
  const { waitsFor, program } = await admission.assess(source);
  if (program?.tenants) return { ...heading, waitsFor, ...(await previewSchemas(db, source, program.tenants, false)) };
  const phases = await previewPhases(db, program?.steps ?? [], program?.settings);
  return { ...heading, waitsFor, phases, warnings: program?.warnings ?? [] };
}

/** What `up` would do. For a plan in flight, that is the steps that are left. */
export async function preview(context: Context, wanted?: string): Promise<PreviewReport> {
  const entries = await takeInventory(context);
  const only = wanted === undefined ? undefined : pick(entries, wanted).id;
  const sources = await loadSources(context, inScope(entries, only));
  const admission = new Admission(context, entries, sources);
  const plans: PlanPreview[] = [];
  for (const source of sources) {
    const shown = only === undefined ? !source.stored || isInFlight(source.stored.state) : source.id === only;
    if (shown) plans.push(await previewPlan(context, admission, source));
  }
  return { version: 1, plans };
}

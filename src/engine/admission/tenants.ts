// Compiles a plan with `schemas`: for one schema when its turn comes, and for the whole from a sample.

import { repeatWarnings } from "../../backfill/migration/history.js";
import { type BellowsError, isRefusal, refusal } from "../../errors.js";
import { isOnRows } from "../../plan/change-schema.js";
import { inEverySchema } from "../../plan/footprint.js";
import type { Plan } from "../../plan/schema.js";
import type { Program } from "../../plan/step.js";
import { changesOf, SHARED, tenantId, wholeIn } from "../../plan/tenants.js";
import type { Database } from "../../postgres/connection/database.js";
import { loadParser } from "../../postgres/sql/parser.js";
import { FINISHED } from "../../store/tenants.js";
import { ask, isWanted, settingsIn, withAssertions } from "../conditions.js";
import { commonSteps } from "../tenants/common-steps.js";
import { finishedShape } from "../tenants/finished-shape.js";
import { firstSchemas } from "../tenants/list.js";
import { requireAllowed } from "./allow.js";
import { compilePlan } from "./compile.js";

/** A plan that none of these can run is taken to be wrong. */
const MOST_SAMPLES = 20;

export type Fanned = NonNullable<Program["tenants"]>;

async function hasFinishedShape(db: Database, plan: Plan, schema: string): Promise<boolean> {
  await loadParser();
  return (await ask(db, finishedShape(changesOf(plan, schema)).holdsIn(schema), await settingsIn(db, schema))) === true;
}

/** Why the plan has nothing to do in this schema, if that is so. */
export async function whySkipped(
  db: Database,
  id: string,
  plan: Plan,
  fanned: Fanned,
  schema: string,
): Promise<string | undefined> {
  if (schema === SHARED) return undefined;
  await loadParser();
  const changes = changesOf(plan, schema);
  // In a schema that was there from the start, the right columns do not show that the plan's own SQL has run too.
  const mayBeNew = !fanned.first.includes(schema) || !changes.some((change) => change.op === "sql" || isOnRows(change));
  // Most changes that could run on the finished shape do no harm there. These would convert or build a second time.
  const isRepeat = changes.some(
    (change) => change.op === "changeColumnType" || ("renumber" in change && change.renumber),
  );
  const isTelling = finishedShape(changes).isTelling || (fanned.isTelling && isRepeat);
  if (mayBeNew && isTelling && (await hasFinishedShape(db, plan, schema))) return FINISHED;
  return (await isWanted(db, tenantId(id, schema), plan)) ? undefined : `Its condition is false: ${plan.when}`;
}

export async function compileIn(db: Database, id: string, schema: string, part: Plan): Promise<Program> {
  return withAssertions(await compilePlan(db, tenantId(id, schema), part), part);
}

async function compileSample(
  db: Database,
  id: string,
  plan: Plan,
  names: readonly string[],
): Promise<[string, Program]> {
  const stride = Math.ceil(names.length / MOST_SAMPLES);
  let first: BellowsError | undefined;
  for (const name of names.filter((_, at) => at % stride === 0)) {
    try {
      return [name, await compileIn(db, id, name, wholeIn(plan, name))];
    } catch (error) {
      if (!isRefusal(error)) throw error;
      first ??= error;
    }
  }
  throw first;
}

/** Undefined if the plan's `when` is false in every schema. */
export async function compileForAll(db: Database, id: string, plan: Plan): Promise<Program | undefined> {
  if (changesOf(plan, SHARED).length === plan.changes.length) {
    throw refusal(
      `Plan ${id} has \`schemas\`, but each of its changes names a schema of its own.`,
      "Remove one or the other.",
    );
  }
  const first = await firstSchemas(db, id, plan);
  const wanted: string[] = [];
  for (const name of first) if (await isWanted(db, tenantId(id, name), plan)) wanted.push(name);
  if (wanted.length === 0) return undefined;
  let unfinished = 0;
  while (unfinished < wanted.length && (await hasFinishedShape(db, plan, wanted[unfinished] ?? ""))) unfinished++;
  const [name, sample] = await compileSample(db, id, plan, wanted.slice(unfinished % wanted.length));
  const isTelling = !(await hasFinishedShape(db, plan, name));
  const allowed = await requireAllowed(db, id, wholeIn(plan, name));
  return {
    compiler: sample.compiler,
    tenants: { first, sample: name, isTelling },
    steps: commonSteps(sample.steps),
    footprint: inEverySchema(sample.footprint, name),
    warnings: [
      ...[...sample.warnings, ...allowed].map((text) => text.replaceAll(tenantId(id, name), () => id)),
      ...(await repeatWarnings(db, id)),
    ],
    settings: sample.settings,
  };
}

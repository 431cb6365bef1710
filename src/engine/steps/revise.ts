// Gives a plan in flight the steps and the triggers that this release would write for the schema as it is now.
import { isSwitched, mergeSteps, withFreshUndo } from "../../compiler/merge-steps.js";
import { BellowsError, type ErrorReport, isRefusal } from "../../errors.js";
import {
  COMPILER_VERSION,
  DRIFT_STATE,
  type Facts,
  type Program,
  STALE_STATE,
  type Step,
  type Task,
  type Transaction,
} from "../../plan/step.js";
import { changedFacts, describeChanges, readFacts } from "../../postgres/catalog/facts.js";
import { describeError, isConnectionLost, sqlState } from "../../postgres/connection/pg-error.js";
import { assertNoProblem } from "../../postgres/sql/assertion.js";
import { ifStillThere } from "../../postgres/sql/run-each.js";
import { lockPlan, writePlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { hasNestedUndo, recompile } from "../admission/recompile.js";
import { note } from "../transitions.js";
import { assertNoneDetached } from "./detached.js";
import { isOutdated, runWatched, storeWatch } from "./drift.js";
import type { Hold } from "./lock-guard.js";

interface Revision {
  readonly program: Program;
  /** What must commit together with it. */
  readonly tasks: readonly Task[];
}

/** The plan compiles, but to other work than it has begun. */
class Misfit extends BellowsError {
  constructor(
    message: string,
    readonly steps: readonly Step[],
  ) {
    super("plan_refused", message, "");
  }
}

const OUT_OF_STEP = "Roll the plan back and run it again, so that every row is copied anew.";

/** A twin's index is dropped with the rest, in place of concurrently. */
function asOne(tasks: readonly Task[]): Transaction {
  const locks = tasks.flatMap((task) => {
    if (task.kind === "transaction") return task.locks;
    return task.kind === "statement" && task.table ? [{ table: task.table, mode: "access exclusive" } as const] : [];
  });
  const sql = tasks.flatMap((task) => {
    if (task.kind === "transaction") return task.sql;
    return task.kind === "statement" ? [task.sql.replace("drop index concurrently", "drop index")] : [];
  });
  return { kind: "transaction", title: "Bring the plan up to date", locks, sql };
}

/** Once an enum has been replaced, or the contract has begun, the catalog no longer shows what the plan found. */
function canRewind({ program, definition }: StoredPlan, done: readonly Step[]): boolean {
  if (done.some(({ phase, kind }) => phase === "contract" && kind !== "gate")) return false;
  const changes = program.changes ?? definition.changes;
  return !isSwitched(done) || !changes.some(({ op }) => op === "renameEnumValue" || op === "setEnumValues");
}

async function revisionOf({ context }: Hold, plan: StoredPlan, edited: ReadonlySet<string>): Promise<Revision> {
  const old = plan.program;
  const done = old.steps.slice(0, plan.cursor);
  const { program, draft } = await recompile(context.db, plan, edited);
  const { steps, takeBack, renew, misfit } = mergeSteps(old, plan.cursor, program.steps, edited);
  if (misfit) throw new Misfit(misfit, withFreshUndo(old.steps, program.steps));
  const undo = asOne(takeBack);
  const renewals = renew.flatMap((digest) => draft.renewals.get(digest) ?? []);
  // New triggers would hide that the old ones have let writes past.
  const checks = renewals.length > 0 ? (done.findLast(({ audit }) => audit)?.audit?.queries ?? []) : [];
  const isSwitchedNow = isSwitched(done);
  for (const warning of edited.size > 0 && !isSwitchedNow ? program.warnings : [])
    if (!old.warnings.includes(warning)) context.logger.warn({ plan: plan.id }, warning);
  const isWhole = edited.size > 0 && !isSwitchedNow && !done.some(hasNestedUndo);
  return {
    program: {
      ...old,
      ...(isWhole && { inverses: program.inverses, footprint: program.footprint }),
      steps,
      changes: program.changes,
      watch: program.watch,
      families: program.families,
    },
    tasks: [
      { ...undo, sql: [...checks.map((query) => assertNoProblem(query, OUT_OF_STEP)), ...undo.sql.map(ifStillThere)] },
      ...(isSwitchedNow ? [] : draft.adoptions),
      ...renewals,
    ],
  };
}

/** Undefined for an error that says nothing of the schema. */
function obstacleOf({ id }: StoredPlan, changes: readonly string[], error: unknown): ErrorReport | undefined {
  const isRefused = isRefusal(error);
  if (!isRefused && (!sqlState(error) || isConnectionLost(error))) return undefined;
  const cause = isRefused ? error.message : `${describeError(error).replace(/\.$/, "")}.`;
  const way =
    isRefused || sqlState(error) === DRIFT_STATE
      ? String((error as { hint?: string }).hint).replace("Nothing was changed. ", "")
      : "";
  return {
    code: "schema_drift",
    message: [
      `The schema has changed since plan ${id} started, and the plan cannot follow.`,
      ...changes.slice(0, 5),
      cause,
    ].join(" "),
    hint: `${way && `${way} `}To go on, take that change back, then run \`bellows retry ${id}\` if the plan has failed, and \`bellows up ${id}\`. Or run \`bellows rollback ${id}\`, and start the plan again on the schema as it is.`,
  };
}

async function adopt(
  hold: Hold,
  plan: StoredPlan,
  { program, tasks }: Revision,
  seen: Facts,
  changes: readonly string[],
): Promise<StoredPlan> {
  const { session, context } = hold;
  // The new steps may rest on more of the catalog than the old ones did.
  const facts = program.watch && (await readFacts(session, program.watch));
  const known = plan.program.watch;
  if (known && changedFacts(seen, await readFacts(session, known)).length > 0) return plan;
  const watch = program.watch && { ...program.watch, obstacle: undefined, facts };
  const task = asOne(tasks);
  const sql = task.sql.length > 0 ? [...assertNoneDetached(plan), ...task.sql] : task.sql;
  const revised = await runWatched(hold, plan, watch, { ...task, sql }, async () => {
    const stored = {
      ...(await lockPlan(session, plan.id)),
      program: { ...program, watch, compiler: COMPILER_VERSION },
    };
    await writePlan(session, stored);
    if (changes.length > 0)
      await note(session, stored, { event: "recompiled", by: context.actor, reason: changes.slice(0, 20).join(" ") });
    return stored;
  });
  if (changes.length > 0)
    context.logger.info({ plan: plan.id }, `The plan was compiled again. ${changes.slice(0, 5).join(" ")}`);
  return revised;
}

/** A plan that cannot follow the schema comes back with an `obstacle` in its watch. */
export async function revise(hold: Hold, plan: StoredPlan): Promise<StoredPlan> {
  const { program } = plan;
  const { watch } = program;
  const done = program.steps.slice(0, plan.cursor);
  const facts = watch ? await readFacts(hold.session, watch) : {};
  const edited = new Set(changedFacts(watch?.facts ?? facts, facts));
  const changes = describeChanges(watch?.facts ?? facts, facts);
  const asItIs = (): Promise<StoredPlan> => adopt(hold, plan, { program, tasks: [] }, facts, []);
  try {
    if (!canRewind(plan, done)) return await asItIs();
    return await adopt(hold, plan, await revisionOf(hold, plan, edited), facts, changes);
  } catch (error) {
    if (sqlState(error) === STALE_STATE) return plan;
    const obstacle = obstacleOf(plan, changes, error);
    if (!obstacle) throw error;
    // The schema may have been read while it changed, as when a partition is dropped.
    if (watch && changedFacts(facts, await readFacts(hold.session, watch)).length > 0) return plan;
    if (isOutdated(plan))
      hold.context.logger.warn(
        { plan: plan.id },
        `The plan keeps the steps of the release that started it: ${describeError(error)}`,
      );
    // After the switch only drops are left, and those make their own checks.
    if (!watch || isOutdated(plan) || isSwitched(done)) return asItIs();
    const steps = error instanceof Misfit ? error.steps : undefined;
    return storeWatch(hold, plan, { ...watch, obstacle: { error: obstacle, facts } }, steps);
  }
}

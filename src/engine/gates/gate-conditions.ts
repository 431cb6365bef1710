// Looks at whether a gate's conditions hold, and stores what it finds.

import { parseDuration } from "../../duration.js";
import { isRefusal } from "../../errors.js";
import type { Gate } from "../../plan/lifecycle.js";
import type { OldShape } from "../../plan/step.js";
import { describeError } from "../../postgres/connection/pg-error.js";
import { loadParser } from "../../postgres/sql/parser.js";
import { lockLedger, readEarlierLedger, readGateTimes, writeEvidence } from "../../store/evidence.js";
import type { CheckResult, Evidence } from "../../store/evidence-report.js";
import type { Settings } from "../../store/stored-backfill.js";
import { currentStep, gateSettings, type StoredPlan } from "../../store/stored-plan.js";
import { readOldShapes } from "../../store/tenants.js";
import { ask, settingsIn } from "../conditions.js";
import type { Context } from "../context.js";
import { listSchemas } from "../tenants/list.js";
import { sleep } from "../waiting.js";
import { type Ledger, observe, usageOf } from "./evidence/ledger.js";
import { type Run, readRuns } from "./evidence/sessions.js";
import { adviceOn, obstaclesOf } from "./evidence/words.js";

/** A command waits through a `quietFor` up to this long. A longer one is judged from stored samples. */
const LONGEST_WATCH_MS = 30_000;
/** A session shows only its latest statement, so a watch asks often. */
const SESSIONS_EVERY_MS = 50;
const CHECK_TIMEOUT = "30s";

function ownShapes(plan: StoredPlan): readonly OldShape[] {
  const step = currentStep(plan);
  return (step?.kind === "gate" && step.oldShapes) || [];
}

async function shapesOf({ db }: Context, plan: StoredPlan, gate: Gate): Promise<readonly OldShape[]> {
  return plan.program.tenants ? readOldShapes(db, plan.id, gate) : ownShapes(plan);
}

/** How long the old shape must lie unused. With 0 it is not looked for. */
export function windowOf({ watchMs }: Context, plan: StoredPlan): number {
  return parseDuration(gateSettings(plan).quietFor ?? "") ?? (ownShapes(plan).length > 0 ? watchMs : 0);
}

async function runCheck({ db }: Context, sql: string, settings: Settings): Promise<Omit<CheckResult, "name">> {
  const answer = await ask(db, sql, { ...settings, statement_timeout: CHECK_TIMEOUT }).catch((fault: unknown) => {
    if (isRefusal(fault)) return { fault };
    throw fault;
  });
  const error = typeof answer === "boolean" ? null : describeError(answer.fault).replace(/\.$/, "");
  return { holds: answer === true, error };
}

/** With `schemas`, a check must hold in each of them, and is named after the first in which it does not. */
async function runChecks(context: Context, plan: StoredPlan): Promise<CheckResult[]> {
  const { checks = [] } = gateSettings(plan);
  const { tenants, settings } = plan.program;
  const schemas = tenants && checks.length > 0 ? await listSchemas(context.db, plan.id, plan.definition) : [undefined];
  const results: CheckResult[] = [];
  for (const { name, sql } of checks) {
    let result: CheckResult = { name, holds: true, error: null };
    for (const schema of schemas) {
      const found = await runCheck(context, sql, { ...settings, ...(await settingsIn(context.db, schema)) });
      if (found.holds) continue;
      result = { name: schema ? `${name} in ${schema}` : name, ...found };
      break;
    }
    results.push(result);
  }
  return results;
}

/** One look, which takes no waiting. */
export async function look(
  context: Context,
  plan: StoredPlan,
  gate: Gate,
  runs: readonly Run[] = [],
): Promise<Evidence> {
  const checks = await runChecks(context, plan);
  const windowMs = windowOf(context, plan);
  const requiredMs = parseDuration(gateSettings(plan).soak ?? "");
  if (windowMs > 0) await loadParser();
  const [shapes, isSwitched] = [windowMs > 0 ? await shapesOf(context, plan, gate) : [], gate === "contract"];
  return context.db.transaction(async (tx) => {
    await tx.setLocal(plan.program.settings);
    const before = await lockLedger<Ledger>(tx, plan);
    const { now, reached, switched } = await readGateTimes(tx, plan.id);
    const handedOn = (before ?? (await readEarlierLedger<Ledger>(tx, plan)))?.handedOn ?? {};
    const watch = { shapes, windowMs, now, isSwitched, switchedAt: switched, runs, handedOn };
    const ledger = windowMs > 0 ? await observe(tx, before, watch) : null;
    const soak = requiredMs === undefined ? null : { requiredMs, elapsedMs: Math.max(0, Math.floor(now - reached)) };
    const findings = { soak, checks, usage: ledger && usageOf(ledger, watch) };
    const obstacles = [...obstaclesOf(findings), ...adviceOn(findings.usage, shapes, isSwitched)];
    const evidence = { gate, at: new Date(now).toISOString(), obstacles, ...findings };
    await writeEvidence(tx, plan, ledger ?? before, evidence);
    return evidence;
  });
}

/** Looks, and if only a short quiet window is wanting, watches that window and looks again. */
export async function examine(
  context: Context,
  plan: StoredPlan,
  gate: Gate,
  signal: AbortSignal | undefined,
): Promise<Evidence> {
  const first = await look(context, plan, gate);
  const { usage } = first;
  if (!usage || obstaclesOf({ ...first, usage: null }).length > 0) return first;
  const isDeclared = gateSettings(plan).quietFor !== undefined;
  if (isDeclared && (first.obstacles.length === 0 || usage.windowMs > LONGEST_WATCH_MS)) return first;
  const shapes = await shapesOf(context, plan, gate);
  // A timer can fire a little early by the server's clock.
  const end = performance.now() + usage.windowMs + 20;
  const runs = new Map<string, Run>();
  while (performance.now() < end) {
    await sleep(SESSIONS_EVERY_MS, signal);
    for (const run of await readRuns(context.db, shapes)) runs.set(run.id, run);
  }
  return look(context, plan, gate, [...runs.values()]);
}

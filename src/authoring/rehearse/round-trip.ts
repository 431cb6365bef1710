// One plan: forward, back and forward.
import type { Source } from "../../engine/admission/sources.js";
import { BellowsError, type ErrorReport } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { estimateOf, locksOf } from "./findings.js";
import type { Recorder } from "./recorder.js";
import type { Leg, LockTaken, PlanRehearsal, RollbackFinding } from "./reports.js";
import type { Stage } from "./stage.js";

export interface Setting {
  readonly stage: Stage;
  readonly recorder: Recorder;
  /** What the engine has warned of. */
  readonly warnings: Set<string>;
  readonly onProgress: (doing: string) => void;
}

/** These say nothing about the plan, and end the whole rehearsal. */
const OUR_TROUBLE = ["interrupted", "connection_failed", "internal_error"];

/** The engine's hints would have a command typed against the source, where nothing has happened. */
export function findingOf(error: unknown): ErrorReport {
  if (!(error instanceof BellowsError) || OUR_TROUBLE.includes(error.code)) throw error;
  const { code, message, hint } = error;
  if (code === "bad_rows")
    return { code, message, hint: "Repair these rows, or make the plan handle them. Then rehearse again." };
  return {
    code,
    message,
    hint: /`bellows (retry|up|rollback)/.test(hint) ? "Correct the plan or the data, and rehearse again." : hint,
  };
}

export function notRun(id: string): PlanRehearsal {
  return {
    id,
    outcome: "not-run",
    error: null,
    locks: [],
    badRowCount: 0,
    badRows: [],
    rollback: null,
    estimate: null,
    warnings: [],
  };
}

/**
 * The first way forward stops short of `contract`, since that is where a rollback loses nothing. The second goes to the end.
 * `finished` says whether later plans can build on this one.
 */
export async function roundTrip(
  { stage, recorder, warnings, onProgress }: Setting,
  { id, definition, stored }: Source,
): Promise<{ readonly report: PlanRehearsal; readonly finished: boolean }> {
  const locks: LockTaken[] = [];
  let leg: Leg = "forward";
  let rollback: RollbackFinding | null = null;
  const report = (rest: Partial<PlanRehearsal>): PlanRehearsal => ({
    ...notRun(id),
    locks,
    rollback,
    warnings: [...warnings],
    ...rest,
  });
  const endLeg = (): ReturnType<Recorder["take"]> => {
    const measures = recorder.take();
    locks.push(...locksOf(leg, measures));
    return measures;
  };

  try {
    if (stored && isInFlight(stored.state)) {
      onProgress(`${id}: back to its start`);
      await stage.back(id);
    }
    recorder.take();
    warnings.clear();
    const before = await stage.schema();
    onProgress(`${id}: forward`);
    const { state } = await stage.forward(id, "contract");
    if (state === "skipped") return { report: report({ outcome: "skipped" }), finished: true };
    const first = endLeg();

    leg = "back";
    onProgress(`${id}: back`);
    const error = await stage.back(id).then(() => null, findingOf);
    endLeg();
    const after = await stage.schema();
    const missing = [...before].filter((fact) => !after.has(fact));
    const extra = [...after].filter((fact) => !before.has(fact));
    const schemaRestored = error === null && missing.length + extra.length === 0;
    rollback = { from: state === "done" ? "done" : "contract", schemaRestored, missing, extra, error };
    // A refusal leaves the plan where it was. Any other failure leaves it half undone.
    if (error && error.code !== "plan_refused") return { report: report({ outcome: "failed" }), finished: false };

    leg = "forward-again";
    onProgress(`${id}: forward again`);
    // It would only repeat itself, or warn that this is a second run.
    const known = [...warnings];
    await stage.forward(id);
    const contract = endLeg().filter(({ phase }) => phase === "contract" && state !== "done");
    const estimate = estimateOf([...first, ...contract], (table) => recorder.sizeOf(table), definition.backfill);
    return {
      report: report({ outcome: schemaRestored ? "passed" : "failed", estimate, warnings: known }),
      finished: true,
    };
  } catch (thrown) {
    const error = { ...findingOf(thrown), leg };
    endLeg();
    const rows = error.code === "bad_rows" ? await stage.badRows(id) : {};
    return { report: report({ outcome: "failed", error, ...rows }), finished: false };
  }
}

// Where a backfill's health meets its plan: the probe's check, and holds in the audit trail.
import type { RecordHold } from "../backfill/health/monitor.js";
import { readProbe } from "../backfill/health/probe.js";
import { refusal } from "../errors.js";
import type { Program } from "../plan/step.js";
import type { Database } from "../postgres/connection/database.js";
import { readPlan } from "../store/plans.js";
import { note } from "./transitions.js";

/** A probe that cannot answer would never hold the plan back. */
export async function checkProbe(
  db: Database,
  id: string,
  probe: string | null | undefined,
  { settings }: Program,
): Promise<void> {
  if (!probe) return;
  const { state, detail } = await db.session((session) => readProbe(session, probe, settings));
  if (state !== "unknown") return;
  throw refusal(`In plan ${id}, ${detail}.`, "Give a condition or a SELECT of one boolean that only reads, within 1s.");
}

export function holdRecorder(by: string): RecordHold {
  return async (tx, { plan, event, reason }) => note(tx, await readPlan(tx, plan), { event, by, reason });
}

// What the plan files say today. `status` asks often, so a file is loaded only if it may have changed.
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { BellowsError, type ErrorReport } from "../errors.js";
import { checksum } from "../plan/checksum.js";
import { isInFlight } from "../plan/lifecycle.js";
import { displayPath } from "../plan/read/bad-file.js";
import type { PlanFile } from "../plan/read/plans-folder.js";
import type { Plan } from "../plan/schema.js";
import { isGoingBack, type StoredPlan } from "../store/stored-plan.js";

/** A module that may read other files can change while its own text does not. */
const READS_OTHERS = /\b(from|import|require)\s*\(?\s*["'](?!pg-bellows["'])|\bprocess\.env\b/;
const IS_MODULE = /\.[cm]?[jt]s$/i;
const KEEP_MS = 5000;

/** Undefined if the file's text does not decide what it holds. */
export async function digestOf(file: string): Promise<string | undefined> {
  const bytes = await readFile(file).catch(() => undefined);
  if (!bytes || (IS_MODULE.test(file) && READS_OTHERS.test(bytes.toString("latin1")))) return undefined;
  return createHash("sha256").update(bytes).digest("hex");
}

const loaded = new Map<string, { readonly version: string; readonly at: number; readonly plan: Plan }>();

/** Gives the error of a broken file in place of throwing it. */
export async function lookAt(planFile: PlanFile): Promise<Plan | BellowsError> {
  const { file } = planFile;
  const [version, known] = [await readFile(file, "latin1").catch(() => ""), loaded.get(file)];
  const isLasting = !IS_MODULE.test(file) || !READS_OTHERS.test(version);
  if (known?.version === version && (isLasting || performance.now() - known.at < KEEP_MS)) return known.plan;
  try {
    const plan = await (await import("../compiler/load-plan.js")).loadPlan(planFile);
    loaded.set(file, { version, at: performance.now(), plan });
    return plan;
  } catch (error) {
    if (error instanceof BellowsError) return error;
    throw error;
  }
}

/** A rollback runs stored steps, and a restart compiles afresh, so the file is free again from the rollback on. */
export function isBinding(stored: StoredPlan | undefined): stored is StoredPlan {
  return stored !== undefined && stored.state !== "rolled-back" && !isGoingBack(stored);
}

export function isEdited(definition: Plan, stored: StoredPlan): boolean {
  return isBinding(stored) && checksum(definition) !== stored.checksum;
}

export function editedError({ id, state }: StoredPlan, file: string): BellowsError {
  const wayOut = isInFlight(state) ? `undo the plan first with \`bellows rollback ${id}\`` : "write a new plan";
  return new BellowsError(
    "plan_edited",
    `The changes in ${displayPath(file)} were edited after plan ${id} started.`,
    `Nothing was changed. Restore the file, or ${wayOut}.`,
  );
}

/** Why `up` would refuse this file. */
export async function problemOf(
  id: string,
  file: string | undefined,
  stored: StoredPlan | undefined,
): Promise<ErrorReport | null> {
  if (file === undefined || stored?.state === "rolled-back") return null;
  const known = stored?.program.fileDigest;
  if (known !== undefined && known === (await digestOf(file))) return null;
  const plan = await lookAt({ id, file });
  const error = plan instanceof BellowsError ? plan : stored && isEdited(plan, stored) && editedError(stored, file);
  return error ? { ...error.toJSON(), hint: error.hint.replace("Nothing was changed. ", "") } : null;
}

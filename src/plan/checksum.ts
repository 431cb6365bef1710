import { createHash } from "node:crypto";
import type { Plan } from "./schema.js";

/** JSON with its keys in order, so that equal values give equal text. Functions are left out. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_key, item: unknown) =>
    item !== null && typeof item === "object" && !Array.isArray(item)
      ? Object.fromEntries(Object.entries(item).sort(([left], [right]) => (left < right ? -1 : 1)))
      : item,
  );
}

/** Covers what may not change once a plan has started. The file's format and layout do not count. */
export function checksum({
  changes,
  dualWrite = "trigger",
  archive,
  backfill,
  schemas,
}: Pick<Plan, "changes" | "dualWrite" | "archive" | "backfill" | "schemas">): string {
  const triggers = backfill?.triggers === "fire" ? "fire" : undefined;
  const json = canonicalJson({
    changes,
    dualWrite,
    archive: archive || undefined,
    triggers,
    hasSchemas: schemas && true,
  });
  // A plan may read its SQL from another file, whose line endings depend on the checkout.
  const text = json.replace(/\\r\\n|\\./g, (escaped) => (escaped.length > 2 ? "\\n" : escaped));
  return createHash("sha256").update(text).digest("hex");
}

/** Equal for two files that hold the same plan, whatever their names. */
export function identityOf(plan: Plan): string {
  return canonicalJson([checksum({ changes: plan.changes }), plan.when, plan.repeat, plan.schemas]);
}

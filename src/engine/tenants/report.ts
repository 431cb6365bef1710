// The part of a plan's status that tells of its schemas.

import { isRefusal } from "../../errors.js";
import { PHASES } from "../../plan/lifecycle.js";
import { asArguments, SHARED, tenantId } from "../../plan/tenants.js";
import type { Database } from "../../postgres/connection/database.js";
import { isGoingBack, type StoredPlan } from "../../store/stored-plan.js";
import { readCreatedLater, readTenants, type StoredTenant } from "../../store/tenants.js";
import type { PlanStatus, SchemaStatus } from "../reports.js";
import { existing, listSchemas } from "./list.js";
import { errorOf, inUsersWords, lagsBehind, needOf } from "./needs.js";

/** The plan's schemas that exist, by name. Those that have not started are undefined. */
async function readMembers(db: Database, plan: StoredPlan): Promise<Map<string, StoredTenant | undefined>> {
  const { id, definition, state } = plan;
  const tenants = await readTenants(db, id);
  const found = await existing(
    db,
    tenants.map(({ name }) => name),
  );
  const takesIn = !isGoingBack(plan) && state !== "skipped";
  // A query that no longer works is for `up` to report.
  const listed = takesIn
    ? await listSchemas(db, id, definition).catch((error: unknown) => (isRefusal(error) ? [] : Promise.reject(error)))
    : [];
  const later =
    state === "done" && listed.some((name) => !found.has(name)) ? await readCreatedLater(db, id) : undefined;
  return new Map([
    ...listed.filter((name) => !later?.has(name)).map((name) => [name, undefined] as const),
    ...tenants
      .filter(({ name, isReplaced }) => name === SHARED || (found.has(name) && !isReplaced))
      .map((tenant) => [tenant.name, tenant] as const),
  ]);
}

/** The schemas that a release of the new shape would fail in. Of those that came after the plan was done, nothing is known. */
export async function findLaggards(db: Database, plan: StoredPlan): Promise<string[]> {
  if (!plan.program.tenants || plan.rollbackSteps || plan.program.undoes) return [];
  const members = [...(await readMembers(db, plan))].filter(([, tenant]) => tenant || plan.state !== "done");
  return members.flatMap(([name, tenant]) => (lagsBehind(tenant) ? [name] : []));
}

export function schemaStatus(id: string, name: string, tenant: Partial<StoredTenant> = {}): SchemaStatus {
  const { state = "pending", phase = null, gate = null, error = null, since = null } = tenant;
  return {
    name,
    state,
    phase,
    gate,
    since: state === "running" ? since : null,
    error: error && inUsersWords(error, id, name),
  };
}

/** A plan that waits, or is done, keeps its state while a newcomer fails or is still to come. */
export async function withSchemas(db: Database, plan: StoredPlan, status: PlanStatus): Promise<PlanStatus> {
  const { id, state } = plan;
  const members = [...(await readMembers(db, plan))];
  const schemas = members.filter(([name]) => name !== SHARED).map(([name, tenant]) => schemaStatus(id, name, tenant));
  if (state !== "waiting" && state !== "done") {
    // The plan's own cursor moves only when the last schema has.
    const busy = plan.rollbackSteps
      ? []
      : schemas.filter((each) => each.state === "running" || each.state === "failed");
    return {
      ...status,
      schemas,
      phase: PHASES.find((phase) => busy.some((each) => each.phase === phase)) ?? status.phase,
    };
  }
  const stuck = members.flatMap(([, tenant]) =>
    tenant && ["failed", "astray"].includes(needOf(plan, tenant)) ? [tenant] : [],
  );
  const [failed, astray] = [stuck.find((tenant) => tenant.state === "failed"), stuck[0]];
  const [behind] = members.find(([, tenant]) => ["start", "drive"].includes(needOf(plan, tenant))) ?? [];
  const own = (name: string): string => asArguments(tenantId(id, name));
  const next =
    (failed && `bellows retry ${id}`) ??
    (astray &&
      (astray.gate ? `bellows approve ${own(astray.name)} ${astray.gate}` : `bellows up ${own(astray.name)}`)) ??
    (behind === undefined ? status.next : `bellows up ${state === "done" ? own(behind) : id}`);
  return {
    ...status,
    schemas,
    error: errorOf(id, stuck),
    next,
  };
}

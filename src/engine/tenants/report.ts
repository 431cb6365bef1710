// The part of a plan's status that tells of its schemas.
import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { asArguments, SHARED, tenantId } from "../../plan/tenants.js";
import type { Database } from "../../postgres/connection/database.js";
import { isGoingBack, type StoredPlan } from "../../store/stored-plan.js";
import { readTenants, type StoredTenant } from "../../store/tenants.js";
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
    ? await listSchemas(db, id, definition).catch((error: unknown) =>
        error instanceof BellowsError && error.code === "plan_refused" ? [] : Promise.reject(error),
      )
    : [];
  return new Map([
    ...listed.map((name) => [name, undefined] as const),
    ...tenants.filter(({ name }) => name === SHARED || found.has(name)).map((tenant) => [tenant.name, tenant] as const),
  ]);
}

/** The schemas that a release of the new shape would fail in, although their plan is in flight and has got that far. */
export async function findLaggards(db: Database, plan: StoredPlan): Promise<string[]> {
  if (!plan.program.tenants || !isInFlight(plan.state) || plan.rollbackSteps || plan.program.undoes) return [];
  return [...(await readMembers(db, plan))].flatMap(([name, tenant]) => (lagsBehind(tenant) ? [name] : []));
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
  if (state !== "waiting" && state !== "done") return { ...status, schemas };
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
    error: errorOf(
      id,
      stuck.filter(({ error }) => error),
    ),
    next,
  };
}

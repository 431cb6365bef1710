// Why a checkout has no file for a stored plan: it was deleted on purpose, or it had not been written yet.
import type { Queryable } from "../../postgres/connection/session.js";

/** Places in the history of all plans. */
export interface Span {
  readonly started: number;
  /** Null while the plan is in flight. */
  readonly ended: number | null;
}

export async function readSpans(q: Queryable): Promise<Map<string, Span>> {
  const rows = await q.query<Span & { id: string }>(
    `select p.id, min(e.id)::float8 as started,
       max(e.id) filter (where e.to_state = p.state and e.from_state <> e.to_state
         and p.state in ('done', 'rolled-back', 'skipped'))::float8 as ended
     from bellows.plans p join bellows.events e on e.plan = p.id group by p.id`,
  );
  return new Map(rows.map(({ id, ...span }) => [id, span]));
}

/** It takes a later file to show that the checkout once had this plan, so a checkout without files has pruned none. */
export function wasPruned(id: string, files: readonly string[], spans: ReadonlyMap<string, Span>): boolean {
  const { started = 0, ended = null } = spans.get(id) ?? {};
  const later = files.filter((file) => file > id).map((file) => spans.get(file)?.started);
  // A plan that started after all of the checkout's was merged late, whatever its id says.
  if (later.length === files.length) return later.some((start) => start === undefined || start > started);
  // A gap can also be a branch that lacks the plan. Only a plan that was released after its end rules that out.
  return ended !== null && later.some((start) => start !== undefined && start > ended);
}

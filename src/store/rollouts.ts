// Finished rollouts, as `hook post-deploy` records them in a plan's history.

import type { Plan } from "../plan/schema.js";
import type { Queryable } from "../postgres/connection/session.js";

export const ROLLOUT_EVENT = "deployed";

interface Rollout {
  readonly ref: string | null;
  readonly reason: string;
}

export function rolloutReason(app: NonNullable<Plan["app"]>): string {
  return `A release with app: "${app}" is rolled out`;
}

/** The latest since the plan or its undo last started. */
export async function readRollout(q: Queryable, plan: string): Promise<Rollout | undefined> {
  const [last] = await q.query<Rollout & { event: string }>(
    `select event, ref, reason from bellows.events where plan = $1 and event in ($2, 'started', 'undo-started')
     order by id desc limit 1`,
    [plan, ROLLOUT_EVENT],
  );
  return last?.event === ROLLOUT_EVENT ? last : undefined;
}

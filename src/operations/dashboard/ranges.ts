import type { Queryable } from "../../postgres/connection/session.js";
import type { Range } from "./page/model.js";

const MOST_CELLS = 48;

export interface PlanRange extends Range {
  readonly plan: string;
  readonly verifies: boolean;
}

/** The ranges of these plans' fills and unfinished verifications. Beyond 48, neighbours are merged. */
export function readRanges(q: Queryable, plans: readonly string[]): Promise<PlanRange[]> {
  return q.query<PlanRange>(
    `select plan, verifies, count(*)::integer as count, sum(rows_done)::float8 as "rowsDone",
       min(leaf->'table'->>'name') || case when count(distinct leaf->'table') > 1 then ' and others' else '' end as table,
       sum(case when done then rows_done else greatest(rows_done, rows_estimate) end)::float8 as "rowsTotal",
       case when sum(bad_row_count) > 0 then 'bad' when bool_and(done) then 'done'
         when bool_or(not done and owner is not null and free_at > clock_timestamp()) then 'active'
         else 'queued' end as state
     from (
       select w.plan, w.verifies, r.*, ntile($2) over (partition by w.plan, w.verifies order by r.id) as cell
       from bellows.walks w join bellows.walk_ranges r on r.walk_id = w.id
       where w.plan = any($1) and not (w.verifies and w.state = 'done')) as cells
     group by plan, verifies, cell order by cell`,
    [plans, MOST_CELLS],
  );
}

// Three ways to give items.name a filled copy, full_name.
import type pg from "pg";
import { firstRow, type Lab } from "./lab.js";

export interface Setup {
  readonly client: pg.Client;
  readonly lab: Lab;
}

export interface Memory {
  readonly peakMb?: number | null;
}

export type Method = (setup: Setup) => Promise<Memory | undefined>;

export async function oneUpdate({ client }: Setup): Promise<undefined> {
  await client.query("alter table items add full_name text");
  await client.query("update items set full_name = name");
}

/** pgroll's method, not pgroll itself: a marker column, a row trigger for each direction, serial locked batches of 1000. */
export async function markerMethod({ client }: Setup): Promise<undefined> {
  const trigger = (name: string, release: "old" | "new", assignment: string): string => `
    create function ${name}() returns trigger language plpgsql as $$ begin
      if (current_setting('search_path') = 'next') = ${release === "new"} then ${assignment}; new.needs_backfill := false; end if;
      return new;
    end $$;
    create trigger ${name} before insert or update on items for each row execute function ${name}()`;
  await client.query(`alter table items add full_name text, add needs_backfill boolean default true;
    ${trigger("to_new", "old", "new.full_name := new.name")}; ${trigger("to_old", "new", "new.name := new.full_name")}`);
  for (let after: string | null = null; ; ) {
    const { rows }: pg.QueryResult<{ id: string }> = await client.query(
      `with batch as (select id from items where needs_backfill ${after === null ? "" : "and id > $1"} order by id limit 1000 for no key update),
        touched as (update items set id = items.id from batch where items.id = batch.id returning items.id)
      select id::text from touched order by touched.id desc limit 1`,
      after === null ? [] : [after],
    );
    if (!rows[0]) return;
    after = rows[0].id;
  }
}

/** The whole `bellows up`, from the start of the process to the gate, so with verification and ANALYZE. */
export const bellows =
  (concurrency?: number): Method =>
  async ({ lab }) => {
    await lab.writePlan({
      changes: [{ op: "renameColumn", table: "items", from: "name", to: "full_name" }],
      backfill: { concurrency },
    });
    return { peakMb: await lab.bellows("up") };
  };

/** Leaves a plan that makes `visits` a bigint waiting at its gate. */
export async function widen({ lab }: Setup): Promise<undefined> {
  await lab.writePlan({ changes: [{ op: "changeColumnType", table: "items", column: "visits", type: "bigint" }] });
  await lab.bellows("up");
}

/** A method that left a row unfilled has no figure worth printing. */
export async function requireFilled(client: pg.Client): Promise<void> {
  const { wrong } = await firstRow<{ wrong: number }>(
    client,
    "select count(*)::int as wrong from items where full_name is distinct from name",
  );
  if (wrong > 0) throw new Error(`${wrong} rows were left unfilled`);
}

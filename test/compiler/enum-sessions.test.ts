import { expect, test } from "vitest";
import { expectSameAs, ID, start } from "./harness.js";

const schema = (labels: string) => `create type status as enum (${labels});
  create table orders (id int primary key, state status not null, past status[] check (past <> '{}'), check (state <> 'paid'));
  create index on orders (state); insert into orders values (1, 'new', '{new}');
  create view open_orders as select state as label from orders where state = 'new';
  create function in_view() returns boolean language plpgsql as $$ declare r record; begin select * into r from open_orders; return r.label = 'new'; end $$`;
const FUNCTION = `create function is_new(label text) returns boolean language plpgsql as $$ declare s Status := label; begin return s = 'new'; end $$`;
const BEFORE = "'new', 'sent', 'paid'";

/** Each gives one row, with these values. */
type Statements = Record<string, unknown[]>;
const WITH_PARAMETERS: Statements = {
  "update orders set state = $1, past = $2 where id = 1": ["new", ["new"]],
  "update orders set state = coalesce($1, state) where id = 1": ["new"],
  "insert into orders (id, state) values (1, $1) on conflict (id) do update set state = excluded.state": ["new"],
  "select from orders where state = $1 and $2 <> state and state < $3 and $1 >= state": ["new", "paid", "paid"],
  "select from orders where state in ($1, $2) and state = any ($3) and $4 = any (past)": [
    "new",
    "paid",
    ["new"],
    "new",
  ],
  "select from orders where past @> $1 and $1 && past and past = $1 and array_append(past, $2) <> past": [
    ["new"],
    "new",
  ],
};
/** What the docs advise, and functions. */
const LASTING: Statements = {
  "update orders set state = $1::text::public.status where id = 1 returning state::text": ["new"],
  "select from orders where state::text in ('new', 'sent', 'shipped')": [],
  "select where is_new('new') and in_view()": [],
};

test.each([
  [{ op: "renameEnumValue", from: "sent", to: "shipped" }, "'new', 'shipped', 'paid'"],
  [{ op: "setEnumValues", values: ["new", "paid"] }, "'new', 'paid'"],
])("open sessions go on working across %j", async (change, after) => {
  const { db, bellows, status, pass } = await start({
    setup: schema(BEFORE),
    changes: [{ ...change, name: "status" }],
  });
  const all = { ...WITH_PARAMETERS, ...LASTING };
  async function connect() {
    const client = await db.connect("reader");
    return async (statements: Statements) => {
      for (const [text, values] of Object.entries(statements)) {
        const name = `s${Object.keys(all).indexOf(text)}`;
        const outcome = await client.query({ name, text, values }).catch((error) => error);
        expect(outcome.rowCount ?? outcome.message, text).toBe(1);
      }
    };
  }
  expect(JSON.stringify(await bellows.plan(ID))).toMatch(/parameter.*42804.*\$1::text::public\.status/);
  const GRANT = "grant all on orders, open_orders to reader";
  await bellows.up();
  await db.query(`${FUNCTION}; ${GRANT}`);
  const early = await connect();
  await early(all);
  await pass();
  await early(all);
  const switched = await connect();
  await switched(all);

  await bellows.rollback({ id: ID });
  expect((await status())?.gate).toBe("revert");
  for (const run of [early, switched]) await run(all);
  await pass();
  for (const run of [early, switched]) await run(LASTING);
  await expectSameAs(db, `${schema(BEFORE)}; ${FUNCTION}; ${GRANT}`);

  await bellows.up({ id: ID });
  const [old, bound] = [await connect(), await db.connect()];
  await old(all);
  await bound.query("prepare find as select from orders where state = $1; prepare put as update orders set state = $1");
  await pass();
  await bound.query("set enable_seqscan = off");
  expect(JSON.stringify((await bound.query("explain execute find('new')")).rows)).toContain("Index Cond");
  if ("to" in change) {
    const results = await bound.query(
      "begin; execute put('sent'); select state from orders; execute find('shipped'); rollback",
    );
    expect(results).toMatchObject([{}, {}, { rows: [{ state: "shipped" }] }, { rowCount: 1 }, {}]);
  }
  const reconnected = await connect();
  await reconnected(all);
  await pass();
  await reconnected(all);
  await old(LASTING);
  await expect(old(WITH_PARAMETERS)).rejects.toThrow(/cache lookup failed for type/);
  await expectSameAs(db, `${schema(after)}; ${FUNCTION}; ${GRANT}`);
});

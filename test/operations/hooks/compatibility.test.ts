import { expect, test } from "vitest";
import { stageOf, verdictOf } from "../../../src/operations/hooks/compatibility.js";
import { add, RENAME, rename, setUp } from "../../engine/fixtures.js";

const using = (column, table = "users") =>
  `insert into ${table} (id, ${column}) values (-1, 'x'); select ${column} from ${table}`;
const only = (change) => ({ changes: [{ table: "users", ...change }] });

// A trigger on the stored plan copies each position that it commits, and there tries both releases against the schema.
const WITNESS = `create table witness (plan json, works json);
  create function works(statements text) returns boolean language plpgsql as $$ begin
    execute statements; raise sqlstate 'ZZ000';
  exception when sqlstate 'ZZ000' then return true; when others then return false; end $$;
  create function witness() returns trigger language plpgsql as $$ begin
    insert into public.witness
      select to_json(p), json_build_object('old', public.works(tg_argv[0]), 'new', public.works(tg_argv[1]))
      from bellows.plans p where id = new.id;
    return null;
  end $$`;

test.each([
  ["a rename", rename(), using("name"), using("full_name")],
  ["an alias", only({ ...rename().changes[0], strategy: "alias" }), using("name"), using("full_name")],
  ["a table's rename", only({ op: "renameTable", to: "people" }), using("name"), using("name", "people")],
  ["a drop", only({ op: "dropColumn", column: "name", down: "'none'" }), using("name"), using("email")],
  ["an addition", add("bio"), using("name"), `${using("name")}; select bio from users`],
])("at every step of %s, its rollback and its undo, a release that may run does", async (_, plan, old, next) => {
  const { db, bellows, project } = await setUp({ "0_store": add("first") });
  await bellows.up();
  const client = await db.connect();
  await db.query(`${WITNESS}; create constraint trigger witness after insert or update on bellows.plans
    initially deferred for each row execute function witness(${client.escapeLiteral(old)}, ${client.escapeLiteral(next)})`);
  project.writePlan(RENAME, plan);
  const all = { id: RENAME, autoApprove: true, acceptDataLoss: true };
  if ((await bellows.up({ id: RENAME })).plans[0]?.gate) {
    await bellows.approve(RENAME, "switch-reads");
    await bellows.up();
    await bellows.rollback(all);
  }
  await bellows.up(all);
  await bellows.rollback(all);

  const seen = await db.query("select plan, works from witness");
  const judged = seen.flatMap(({ plan, works }) => {
    const stage = stageOf({ ...plan, rollbackSteps: plan.rollback_steps });
    return ["old", "new"].map((app) => ({
      at: `${plan.run}:${plan.cursor} ${plan.state} ${stage} ${app}`,
      allowed: verdictOf(app, stage) === "ok",
      works: works[app],
    }));
  });
  expect(judged.filter(({ allowed, works }) => allowed && !works)).toEqual([]);
  expect(judged.some(({ works }) => !works)).toBe(true);
  expect(judged.some(({ allowed, at }) => allowed && at.endsWith(" new"))).toBe(true);
});

// The one harness that every kind of change goes through: forward, back, and forward again, under traffic.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { freshDatabase, type TestDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { snapshot } from "../support/snapshot.js";

export const ID = "20260101000000_change";

/** SQL, and the rows of its last statement or the SQLSTATE that it fails with. It is rolled back. */
export type Probe = [sql: string, expected: unknown[][] | string];

export interface Scenario {
  setup: string;
  changes: object[];
  /** The plan's other fields. */
  options?: object;
  /** The plain blocking SQL that the finished plan must equal. */
  direct: string;
  /** What each release keeps running, each time in a transaction that is rolled back. */
  old?: string[];
  new?: string[];
  /** Tried at the `switch-reads` gate, at the `contract` gate, and at the end. */
  overlap?: Probe[];
  switched?: Probe[];
  after?: Probe[];
  /** The gates that the plan must stop at. */
  gates?: string[];
  /** The plan overwrites data, so only the schema is compared after the rollback. */
  overwrites?: boolean;
  /** The plan cannot be undone once it is done. */
  oneWay?: boolean;
}

export async function probe(db: TestDatabase, probes: Probe[] = []) {
  const client = await db.connect();
  for (const [sql, expected] of probes) {
    await client.query("begin");
    const outcome = await client.query({ text: sql, rowMode: "array" }).then(
      (result) => [result].flat().at(-1)?.rows,
      (error) => (error.code === expected ? expected : `${error.code} ${error.message}`),
    );
    await client.query("rollback");
    expect(outcome, sql).toEqual(expected);
  }
  await client.end();
}

async function startTraffic(db: TestDatabase, scenario: Scenario) {
  const client = await db.connect();
  const errors = new Set<string>();
  let statements = scenario.old ?? [];
  let running = true;
  let round = Promise.resolve();
  const loop = (async () => {
    while (running) {
      round = (async () => {
        for (const sql of statements) {
          await client.query(`begin; ${sql}`).catch((error) => errors.add(`${sql}: ${error.message}`));
          await client.query("rollback").catch(() => (running = false));
        }
      })();
      await round;
      await sleep(5);
    }
  })();
  return {
    async deploy(...releases: ("old" | "new")[]) {
      statements = releases.flatMap((release) => scenario[release] ?? []);
      await round;
      await sleep(15);
      await round;
    },
    async stop() {
      running = false;
      await loop;
      return [...errors];
    },
  };
}

export async function start({ setup, changes, options }: Pick<Scenario, "setup" | "changes" | "options">) {
  const db = await freshDatabase(setup);
  const project = tempProject(db, { [ID]: { ...options, changes } });
  const bellows = project.bellows();
  const status = async () => (await bellows.status(ID)).plans[0];
  async function pass() {
    await bellows.approve(ID, (await status())?.gate ?? "contract");
    await bellows.up({ id: ID });
  }
  return { db, project, bellows, status, pass };
}

export async function expectSameAs(db: TestDatabase, sql: string) {
  expect(await snapshot(db)).toEqual(await snapshot(await freshDatabase(sql)));
}

export async function runScenario(scenario: Scenario) {
  const { db, bellows, status, pass } = await start(scenario);
  const rows = !scenario.overwrites;
  const before = await snapshot(db, { rows });
  await db.admin("create temp table files as select oid, relfilenode from pg_class where relkind = 'r'");
  const traffic = await startTraffic(db, scenario);

  /** Plays the deploys, up to the `contract` gate or the end. */
  async function forward(stopAt?: string) {
    const gates: string[] = [];
    await bellows.up({ id: ID });
    for (let gate = (await status())?.gate; gate; gate = (await status())?.gate) {
      gates.push(gate);
      if (gate === "switch-reads") {
        await traffic.deploy("old", "new");
        await probe(db, scenario.overlap);
        if (gate === stopAt) break;
        await traffic.deploy("new");
      }
      if (gate === "contract") await probe(db, scenario.switched);
      const report = await bellows.verify(ID).catch((error) => error);
      // A plan that keeps no two shapes has nothing to verify.
      if (report.code !== "wrong_state") expect(report).toMatchObject({ ok: true });
      if (gate === stopAt) break;
      await pass();
    }
    return gates;
  }

  /** A plan without a gate cannot be caught in flight. False if it is one that has no full inverse. */
  async function undoAfterEnd() {
    const lacksInverse = ({ op, down }: { op?: string; down?: string }) =>
      op === "backfill" || op === "addEnumValue" || (op === "sql" && !down);
    if (scenario.changes.some(lacksInverse)) return false;
    await forward();
    await bellows.rollback({ id: ID, autoApprove: true, acceptDataLoss: !rows });
    expect((await status())?.state).toBe("rolled-back");
    return true;
  }

  const { plans } = await bellows.plan(ID);
  const lastGate = plans[0]?.phases.findLast(({ gate }) => gate)?.gate;
  if (lastGate) {
    await forward(lastGate);
    if (lastGate !== "contract") await traffic.deploy("old");
    await bellows.rollback({ id: ID });
    if ((await status())?.gate === "revert") {
      await traffic.deploy("old", "new");
      await probe(db, scenario.overlap);
      await traffic.deploy("old");
      await pass();
    }
    expect((await status())?.state).toBe("rolled-back");
    expect(await snapshot(db, { rows })).toEqual(before);
  } else if (!scenario.oneWay && (await undoAfterEnd())) {
    expect(await snapshot(db, { rows })).toEqual(before);
  }
  const gates = await forward();
  await traffic.deploy("new");
  expect(await traffic.stop()).toEqual([]);
  expect((await status())?.state).toBe("done");
  if (scenario.gates) expect(gates).toEqual(scenario.gates);
  expect(
    await db.admin("select relname from pg_class c join files f using (oid) where c.relfilenode <> f.relfilenode"),
  ).toEqual([]);
  expect(
    await db.admin("select proname from pg_proc where pronamespace = 'bellows'::regnamespace and proname ~ '^sync_'"),
  ).toEqual([]);
  await expectSameAs(db, `${scenario.setup};\n${scenario.direct}`);
  await probe(db, scenario.after);
}

export async function expectRefusal(scenario: Pick<Scenario, "setup" | "changes" | "options">, message: RegExp) {
  const { db, bellows } = await start(scenario);
  const before = await snapshot(db);
  await expect(bellows.up()).rejects.toMatchObject({ code: "plan_refused", message: expect.stringMatching(message) });
  expect(await snapshot(db)).toEqual(before);
}

export const USERS = `create table users (id int primary key, name text not null, email text, age text);
  insert into users select g, 'user ' || g, case when g % 7 > 0 then g || '@example.com' end, (g % 90)::text
    from generate_series(1, 300) g`;

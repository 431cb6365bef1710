import { expect, test } from "vitest";
import { until } from "../../support/until.js";
import { RENAME, rename, setUp, statusOf } from "../fixtures.js";

const withGates = (gates: object) => ({ [RENAME]: { ...rename(), gates } });
const shut = (text: string) => ({ code: "gate_closed", message: expect.stringContaining(text) });

test("soak and checks keep a gate shut, and an edit counts from the next up", async () => {
  const checks = {
    "no test user": "not exists (select from users where id = 1)",
    broken: "select nothing",
  };
  const { db, project, bellows } = await setUp(withGates({ "switch-reads": { soak: "1h", checks } }), 3);
  await bellows.up();
  await expect(bellows.approve(RENAME, "switch-reads")).rejects.toMatchObject(shut("soak of 1h"));
  expect((await statusOf(bellows, RENAME)).evidence?.checks).toMatchObject([
    { name: "no test user", holds: false, error: null },
    { holds: false, error: expect.stringContaining("nothing") },
  ]);

  project.writePlan(RENAME, {
    ...rename(),
    gates: { "switch-reads": { soak: "1h", checks: [checks["no test user"]] } },
  });
  await bellows.up();
  await db.query("update bellows.events set at = at - interval '1 hour'");
  await expect(bellows.approve(RENAME, "switch-reads")).rejects.toMatchObject(shut("does not hold"));
  await db.query("delete from users where id = 1");
  await bellows.approve(RENAME, "switch-reads");
  expect((await bellows.up()).plans).toMatchObject([{ gate: "contract", evidence: null }]);
});

test("force needs a reason and goes on the record, and auto-approve does not look", async () => {
  const { project, bellows } = await setUp(
    withGates({ "switch-reads": { soak: "1h" }, contract: { checks: ["false"] } }),
  );
  await bellows.up();
  expect(await project.run("approve", RENAME, "switch-reads")).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("--force"),
  });
  await expect(bellows.approve(RENAME, "switch-reads", { force: true })).rejects.toMatchObject({ code: "bad_usage" });
  expect((await project.run("approve", RENAME, "switch-reads", "--force", "--reason", "An outage")).code).toBe(0);
  expect((await bellows.history()).events.at(-1)?.reason).toMatch(/^Forced: An outage.*soak of 1h/);
  expect((await bellows.up({ autoApprove: true })).plans[0]?.state).toBe("done");
});

test("a long window fills from stored samples, and starts again at each use", async () => {
  const { db, bellows } = await setUp(withGates({ "switch-reads": { quietFor: "1h" } }), 3);
  async function anHourPasses() {
    const [{ ledger }] = (await db.query("select ledger from bellows.evidence")) as never as [
      { ledger: { since: number; sightings: { at: number }[] } },
    ];
    ledger.since -= 3_600_000;
    for (const sighting of ledger.sightings) sighting.at -= 3_600_000;
    await db.query("update bellows.evidence set ledger = $1", [ledger]);
  }
  await bellows.up();
  await expect(bellows.approve(RENAME, "switch-reads")).rejects.toMatchObject(shut("has been watched for"));
  await anHourPasses();
  await db.query("update users set name = 'old'");
  await expect(bellows.approve(RENAME, "switch-reads")).rejects.toMatchObject(shut("1 write through"));
  await expect(bellows.approve(RENAME, "switch-reads")).rejects.toMatchObject(shut("was seen"));
  await anHourPasses();
  expect((await bellows.approve(RENAME, "switch-reads")).plans).toMatchObject([
    { approved: true, evidence: { usage: { verdict: "unknown" } } },
  ]);
});

test("up passes an auto gate, and no other", async () => {
  const { bellows } = await setUp(withGates({ "switch-reads": { auto: true, quietFor: "50ms" } }));
  expect((await bellows.up()).plans).toMatchObject([{ gate: "contract", approved: false, auto: false }]);
});

test("racing workers pass an auto gate once, when its conditions hold; an undo's gates are not auto", async () => {
  const gates = { "switch-reads": { auto: true, checks: ["exists (select from users)"] }, contract: { auto: true } };
  const { db, project, bellows } = await setUp(withGates(gates));
  expect((await bellows.up()).plans).toMatchObject([
    { gate: "switch-reads", auto: true, evidence: { checks: [{ holds: false }] } },
  ]);
  await db.query("insert into users values (1, 'one')");
  await Promise.all([bellows.startWorker(), project.bellows().startWorker()]);
  await until(async () => (await statusOf(bellows, RENAME)).state === "done");
  const approvals = (await bellows.history()).events.filter(({ event }) => event === "approved");
  expect(approvals.map(({ gate }) => gate)).toEqual(["switch-reads", "contract"]);
  expect((await bellows.rollback({ id: RENAME })).plans).toMatchObject([{ gate: "switch-reads", auto: false }]);
});

test.each([{ contract: { soak: "soon" } }, { swich: {} }, { revert: { quietFor: "1s" } }])(
  "%j is refused",
  async (gates) => {
    const { bellows } = await setUp(withGates(gates));
    await expect(bellows.up()).rejects.toMatchObject({ code: "invalid_plan" });
  },
);

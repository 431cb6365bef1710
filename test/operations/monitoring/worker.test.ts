import { expect, test } from "vitest";
import { RENAME, rename, setUp, statusOf } from "../../engine/fixtures.js";
import { freshDatabase } from "../../support/database.js";
import { built, startNode } from "../../support/process.js";
import { tcpProxy } from "../../support/proxy.js";
import { until } from "../../support/until.js";

const HERE = { port: 0, host: "127.0.0.1" };
const get = (port: number | undefined, path: string, method = "GET") =>
  fetch(`http://127.0.0.1:${port}${path}`, { method });

async function scrape(port: number | undefined) {
  const lines = (await (await get(port, "/metrics")).text()).split("\n").filter((line) => /^\w/.test(line));
  return Object.fromEntries(lines.map((line) => [line.replace(/ \S+$/, ""), Number(line.split(" ").at(-1))]));
}

test("metrics follow a plan through a hold to its gate", async () => {
  const { db, bellows } = await setUp({ [RENAME]: { ...rename(), backfill: { probe: "select ok from go" } } }, 500);
  await db.query("create table go as select false as ok");
  const { port, stop } = await bellows.startWorker(HERE);
  await bellows.up({ detach: true });
  const plan = `plan="${RENAME}"`;
  await until(async () => (await scrape(port))[`bellows_plan_holding{${plan}}`] === 1);
  await db.query("update go set ok = true");
  await until(async () => (await statusOf(bellows, RENAME)).gate);
  const metrics = await scrape(port);
  expect(metrics).toMatchObject({
    bellows_database_up: 1,
    bellows_workers: 1,
    [`bellows_plan_state{${plan},state="waiting"}`]: 1,
    [`bellows_plan_state{${plan},state="running"}`]: 0,
    [`bellows_plan_gate{${plan},gate="switch-reads"}`]: 1,
    [`bellows_plan_holding{${plan}}`]: 0,
    [`bellows_plan_holds_total{${plan}}`]: 1,
    [`bellows_plan_failures_total{${plan}}`]: 0,
    [`bellows_plan_rows_done{${plan},phase="backfill"}`]: 500,
    [`bellows_rows_written_total{${plan}}`]: 500,
  });
  expect(metrics[`bellows_batches_total{${plan},outcome="committed"}`]).toBeGreaterThan(0);
  await stop();
  await expect(get(port, "/healthz")).rejects.toThrow();
  expect(await db.query("select from bellows.workers")).toEqual([]);
});

test("health follows the database, and a watch outlasts its absence", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: rename() });
  const proxy = await tcpProxy(db.url);
  const env = { DATABASE_URL: proxy.url, BELLOWS_HTTP_PORT: "0", BELLOWS_HTTP_HOST: "127.0.0.1" };
  const start = (...args: string[]) => startNode([built("cli/main.js"), ...args], { cwd: project.dir, env });
  const [worker, watch] = [start("worker"), start("status", "--watch", "--interval", "50ms", "--json")];
  const port = Number(await until(() => /"port":(\d+)/.exec(worker.output.stderr)?.[1]));
  await until(async () => (await get(port, "/healthz")).ok && watch.output.stderr.includes("pending"));
  expect([(await get(port, "/")).status, (await get(port, "/metrics", "POST")).status]).toEqual([404, 405]);

  proxy.turn(false);
  expect([(await get(port, "/healthz")).status, (await get(port, "/livez")).status]).toEqual([503, 200]);
  expect((await scrape(port)).bellows_database_up).toBe(0);
  await until(async () => (await scrape(port))['bellows_worker_errors_total{level="error"}']);
  await until(() => watch.output.stderr.includes("the last one read"));
  proxy.turn(true);
  await until(async () => (await get(port, "/healthz")).ok);

  await bellows.up();
  await until(() => watch.output.stderr.includes("waiting at switch-reads"));
  expect(watch.output.stderr.match(/pending/g)).toHaveLength(1);
  for (const child of [worker, watch]) child.kill("SIGTERM");
  expect([(await worker.ended).code, (await watch.ended).code]).toEqual([0, 0]);
  expect(JSON.parse(watch.output.stdout).plans).toMatchObject([{ gate: "switch-reads" }]);
});

test("a port that is in use, or is none, stops the worker before it changes anything", async () => {
  const { db, project, bellows } = await setUp();
  const { port } = await project.bellows({ databaseUrl: (await freshDatabase()).url }).startWorker(HERE);
  await expect(bellows.startWorker({ ...HERE, port })).rejects.toMatchObject({ code: "bad_usage" });
  expect(await project.run("worker", "--port", "http")).toMatchObject({ code: 2 });
  expect(await db.query("select from pg_namespace where nspname like 'bellows%'")).toEqual([]);
});

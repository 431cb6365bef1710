// One plan in many schemas, whose commands and workers are killed in the middle of the fan-out.
import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { snapshot } from "../support/snapshot.js";
import type { Cluster, Inspector } from "./cluster.js";
import { Findings } from "./findings.js";
import { Fleet, type Member } from "./fleet.js";
import { LEFTOVERS, playing, writeProject } from "./judge.js";
import { type Random, seeded } from "./random.js";
import { PLAN_ID } from "./subject.js";
import type { Message } from "./wire.js";

export type TenantRoute = "forward" | "back from the contract gate";

const NAMES = ["t1", "t2", "t3", "t4", "t5", `t "o/dd'`];
const WORKERS = 2;
const KILLS_PER_LEG = 3;
const STUCK_MS = 300_000;

const inEach = (sql: (schema: string, at: number) => string) =>
  NAMES.map((name, at) => sql(`"${name.replaceAll('"', '""')}"`, at)).join(";\n");

const SCHEMA = inEach(
  (
    schema,
    at,
  ) => `create schema ${schema} create table users (id int primary key, name text not null, visits int not null);
    insert into ${schema}.users select n, 'User ' || n, n from generate_series(1, ${at === 2 ? 2000 : 300}) n`,
);
const PLAN = {
  schemas: { query: "select nspname from pg_namespace where nspname like 't%' order by 1" },
  fanOut: { canary: 1, concurrency: 3 },
  backfill: { batchSize: 100 },
  changes: [
    { op: "renameColumn", table: "users", from: "name", to: "full_name" },
    { op: "backfill", table: "users", set: { visits: "visits + 1000000" } },
    { op: "createIndex", table: "users", name: "by_visits", columns: ["visits"] },
  ],
};
/** A rollback leaves the rows as a data migration wrote them. */
const PLAIN_UPDATE = inEach((schema) => `update ${schema}.users set visits = visits + 1000000`);
const PLAIN_DDL = inEach(
  (schema) =>
    `alter table ${schema}.users rename name to full_name; create index by_visits on ${schema}.users (visits)`,
);

/** The messages by which a schema moves on: a step, a start or a batch. */
const IS_PROGRESS = /update bellows\.plans set|insert into bellows\.plans|bellows\.\w+_batch\(|\n;\ncommit/;

/** Aims by the count of messages, not by the clock, so that a slow machine gets its kills in the same places. */
class Killer {
  private left = 0;
  private within = 1;
  private countdown = 0;
  private phase = "";

  constructor(
    private readonly random: Random,
    private readonly findings: Findings,
  ) {}

  arm(phase: string, messagesPerTenant: number) {
    this.within = Math.ceil((messagesPerTenant * NAMES.length) / KILLS_PER_LEG);
    this.phase = phase;
    this.left = messagesPerTenant > 0 ? KILLS_PER_LEG : 0;
    this.countdown = 1 + this.random.below(this.within);
  }

  async onMessage(member: Member, { text, deliver }: Message) {
    if (this.left === 0 || member.child.killed || !IS_PROGRESS.test(text) || --this.countdown > 0) return;
    this.left--;
    this.countdown = 1 + this.random.below(this.within);
    if (this.random.next() < 0.5) deliver();
    else member.wire.close();
    member.child.kill("SIGKILL");
    this.findings.faults.push({ kind: `SIGKILL in a fan-out, ${member.role}`, phase: this.phase });
    this.findings.note(`${member.child.pid} is killed at: ${IS_PROGRESS.exec(text)?.[0].trim()}`);
  }
}

/** Runs the command again each time that it is killed, with the workers kept up. */
async function runToEnd(fleet: Fleet, findings: Findings, command: string, ...args: string[]) {
  const deadline = performance.now() + STUCK_MS;
  let member = await fleet.start(command, ...args);
  while (!member.isOver || member.child.killed) {
    if (performance.now() > deadline) return findings.violate("stuck plan", `${command} does not end`);
    if (member.isOver) member = await fleet.start(command, ...args);
    while (fleet.alive("worker").length < WORKERS) await fleet.start("worker");
    await sleep(100);
  }
}

async function judge(cluster: Cluster, db: Inspector, findings: Findings, route: TenantRoute) {
  const state = route === "forward" ? "done" : "rolled-back";
  const plans = await db.admin("select id, state from bellows.plans");
  if (plans.length !== NAMES.length + 1) findings.violate("stuck plan", `${plans.length - 1} schemas have a plan`);
  for (const plan of plans) if (plan.state !== state) findings.violate("stuck plan", `${plan.id} is ${plan.state}`);
  for (const { what } of await db.admin(LEFTOVERS)) findings.violate("leftover", what);
  const plain = await cluster.create("plain", [SCHEMA, PLAIN_UPDATE, route === "forward" ? PLAIN_DDL : ""].join(";\n"));
  const [found, wanted] = [await snapshot(db), await snapshot(plain).finally(plain.close)];
  for (const line of found) if (!wanted.includes(line) && !line.startsWith("rows")) findings.violate("leftover", line);
  for (const line of wanted.filter((each) => !found.includes(each)))
    findings.violate(line.startsWith("rows") ? "not filled" : "wrong schema", `it lacks ${line}`);
  findings.count("schemas of a fan-out judged", NAMES.length);
}

export async function playTenants(cluster: Cluster, packageDir: string, route: TenantRoute, seed: number) {
  const findings = new Findings();
  const cwd = writeProject(PLAN);
  const db = await cluster.create("tenants", SCHEMA);
  const killer = new Killer(seeded(seed, "tenants", route), findings);
  const onMessage = killer.onMessage.bind(killer);
  const game = { fleet: new Fleet({ packageDir, cwd, url: cluster.url("tenants"), findings, onMessage }) };
  const legs: [phase: string, messagesPerTenant: number, ...command: string[]][] =
    route === "forward"
      ? [
          ["backfill", 25, "up"],
          ["switch-reads", 8, "up", "--auto-approve"],
        ]
      : [
          ["expand", 12, "up"],
          ["gate", 0, "approve", PLAN_ID, "switch-reads"],
          ["switch-reads", 4, "up"],
          ["rollback", 8, "rollback", PLAN_ID, "--auto-approve", "--accept-data-loss"],
        ];
  playing.add(game);
  for (const [phase, messagesPerTenant, command = "", ...args] of legs) {
    killer.arm(phase, messagesPerTenant);
    const before = findings.faults.length;
    await runToEnd(game.fleet, findings, command, ...args);
    if (messagesPerTenant > 0 && findings.faults.length === before) findings.violate("harness", `no kill in ${phase}`);
    if (findings.violations.length > 0) break;
  }
  await game.fleet.close();
  playing.delete(game);
  if (findings.violations.length === 0) await judge(cluster, db, findings, route);
  await db.close();
  rmSync(cwd, { recursive: true });
  return findings;
}

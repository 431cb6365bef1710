// Plays one round to its end, and judges what is left.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { snapshot } from "../support/snapshot.js";
import type { Cluster } from "./cluster.js";
import { Findings } from "./findings.js";
import { Operator, type Route } from "./operator.js";
import { DATABASE, Round, type Script } from "./round.js";
import { BONUS, PLAIN_DDL, PLAN, PLAN_ID, ROWS, SCHEMA } from "./subject.js";

export interface Game {
  readonly name: string;
  readonly route: Route;
  readonly script: Script;
  readonly packageDir: string;
  readonly stallMs: number;
}

export const LEFTOVERS = `
  select 'function ' || proname as what from pg_proc
  where pronamespace = 'bellows'::regnamespace and prorettype = 'trigger'::regtype
  union all select 'backfill ' || key from bellows.walks where state = 'running'
  union all select 'sequence ' || relname from pg_class c where relnamespace = 'bellows'::regnamespace and relkind = 'S'
    and not exists (select from pg_depend where objid = c.oid and deptype in ('a', 'i'))`;

/** The schema that the other migrations lead to, with or without the plain DDL. */
async function plainSchema({ setup: { cluster, db } }: Round, isDone: boolean) {
  const others = (await db.admin("select sql from migrations order by serial")).map(({ sql }) => sql);
  const plain = await cluster.create("plain", [SCHEMA, ...others, isDone ? PLAIN_DDL : ""].join(";\n"));
  return snapshot(plain, { rows: false }).finally(plain.close);
}

/** A detached partition keeps the type that its column had at that moment. */
const eitherType = (line: string) => line.replace(/^(column public\.detached\d+\.amount) (integer|bigint)/, "$1");

async function judge(round: Round, { route, script }: Game) {
  const { findings, db } = round.setup;
  const { traffic, fleet } = round;
  const { state } = await new Operator(round, route).run();
  const release = state === "done" ? "new" : "old";
  findings.count(`plans ${state}`);
  if (route !== "race at contract" && (state === "done") !== (route === "forward")) {
    findings.violate("stuck plan", `the route "${route}" ended as ${state}`);
  }
  await traffic.deploy(release);
  // A process that wakes late must do no harm either, so the judging waits for all of them.
  await round.until("every fault has ended", () => round.lasting.size === 0);
  await round.until("every command has ended", () => fleet.alive("CLI").length === 0);
  for (const { child } of fleet.alive("worker")) child.kill("SIGTERM");
  await round.until("every worker has stopped", () => fleet.alive().length === 0);
  await traffic.stop();
  script.atEnd?.(round);

  await traffic.ledger.audit(db.admin, release);
  const [{ wrong }] = await db.admin(
    `select count(*)::integer as wrong from accounts where (points >= ${BONUS}) <> (ref <= ${ROWS})`,
  );
  if (state === "done" && wrong > 0) findings.violate("not filled", `${wrong} rows differ from the plain UPDATE`);
  if ((await round.position())?.state !== state) findings.violate("stuck plan", `it did not stay ${state}`);
  for (const { what } of await db.admin(LEFTOVERS)) findings.violate("leftover", what);
  for (const { name } of await db.admin(
    "select relname as name from pg_class where relname ~ '^(events|detached\\d+)$'",
  )) {
    const lost = await db.admin(`select from ${name} where amount is distinct from id`);
    if (lost.length > 0) findings.violate("lost write", `${lost.length} rows of ${name} have lost their amount`);
  }
  const found = (await snapshot(db, { rows: false })).map(eitherType);
  const wanted = (await plainSchema(round, state === "done")).map(eitherType);
  for (const line of found) if (!wanted.includes(line)) findings.violate("leftover", line);
  for (const line of wanted) if (!found.includes(line)) findings.violate("wrong schema", `it lacks ${line}`);
}

export function writeProject(plan: object = PLAN) {
  const cwd = mkdtempSync(join(tmpdir(), "bellows-chaos-"));
  mkdirSync(join(cwd, "plans"));
  writeFileSync(join(cwd, "plans", `${PLAN_ID}.json`), JSON.stringify(plan));
  return cwd;
}

/** The fleets in play, which an interrupted run must not leave behind, least of all frozen. */
export const playing = new Set<Pick<Round, "fleet">>();

export async function play(cluster: Cluster, game: Game) {
  const findings = new Findings();
  const cwd = writeProject();
  const db = await cluster.create(DATABASE, SCHEMA);
  const round = new Round({ ...game, cluster, db, findings, cwd });
  playing.add(round);
  await round.guard(judge(round, game));
  round.isOver = true;
  await round.fleet.close();
  await Promise.all([...round.lasting, round.traffic.stop()]);
  await db.close();
  playing.delete(round);
  rmSync(cwd, { recursive: true });
  return findings;
}

// `npm run chaos`. docs/chaos.md has the method.
import { rmSync } from "node:fs";
import { Command, InvalidArgumentError, Option } from "commander";
import { compilePackage } from "../support/compile.js";
import { Cluster } from "./cluster.js";
import { KINDS } from "./faults.js";
import type { Findings, Rule } from "./findings.js";
import { type Game, play, playing } from "./judge.js";
import { ROUTES } from "./operator.js";
import { report } from "./report.js";
import { SABOTAGES, sabotaged } from "./sabotage.js";
import { killAfterEachStep, randomFaults, staleBatch } from "./scripts.js";
import { playTenants, type TenantRoute } from "./tenants.js";
import { racingUpserts } from "./upserts.js";

const PARTS = ["steps", "sabotage", "upserts", "tenants", "faults"];
/** About what a round gets at a strength of 1. */
const FAULTS_PER_ROUND = 20;
const MOST_FAILURES = 3;

function upTo(most: number) {
  return (text: string) => {
    if (!/^[1-9]\d*$/.test(text) || Number(text) > most) throw new InvalidArgumentError(`Give 1 to ${most}.`);
    return Number(text);
  };
}

const options = new Command("npm run chaos --")
  .option("--seed <n>", "picks the faults and the writes", upTo(2 ** 32), 1)
  .option("--faults <n>", "play rounds until this many faults have fallen", upTo(100_000), 500)
  .option("--jobs <n>", "rounds at once, each on a server of its own", upTo(16), 4)
  .option("--stall <ms>", "the wait for a lock that counts as a stalled query", upTo(60_000), 2000)
  .option("--round <n>", "play only this round of faults", upTo(100_000))
  .addOption(new Option("--only <part...>", "run only these parts").choices(PARTS).default(PARTS))
  .addOption(new Option("--kinds <fault...>", "let only these faults fall").choices(KINDS))
  .option("--verbose", "print the log of every round, not only of those that fail")
  .parse()
  .opts();

type Fixture = { name: string; caughtAs?: Rule } & (
  | (Pick<Game, "route" | "script"> & { packageDir?: string })
  | { route: TenantRoute }
);

const packageDir = compilePackage();
process.on("exit", () => {
  for (const { fleet } of playing) for (const { child } of fleet.members) child.kill("SIGKILL");
  rmSync(packageDir, { recursive: true, force: true });
});
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));

const played: Findings[] = [];
let failures = 0;
let inPlay = 0;
/** The faults of the random rounds that have ended. */
let fallen = 0;

function* fixtures(): Generator<Fixture> {
  const wants = (part: string) => options.only.includes(part) && !options.round;
  if (wants("tenants")) {
    yield { name: "kills in a fan-out and its rollback", route: "back from the contract gate" };
    yield { name: "kills in a fan-out", route: "forward" };
  }
  if (wants("steps")) {
    yield { name: "a kill after each step", route: "forward", script: killAfterEachStep("forward") };
    const script = killAfterEachStep("rollback");
    yield { name: "a kill after each step back", route: "back from the contract gate", script };
  }
  if (wants("upserts")) yield { name: "racing upserts", route: "forward", script: racingUpserts() };
  for (const sabotage of wants("sabotage") ? SABOTAGES : []) {
    yield { ...sabotage, route: "forward", script: sabotage.script(), packageDir: sabotaged(packageDir, sabotage) };
  }
  if (wants("sabotage")) yield { name: "a stale batch, with no sabotage", route: "forward", script: staleBatch() };
}

let rounds = 0;
const strength = Math.min(2, options.faults / FAULTS_PER_ROUND / 2);

/** Counts on the rounds in play for their part. If they fall short, the last job to finish plays another. */
function nextRound(): Fixture | undefined {
  const isEnough = options.round ? rounds > 0 : fallen + inPlay * FAULTS_PER_ROUND * strength >= options.faults;
  if (isEnough || failures >= MOST_FAILURES || !options.only.includes("faults")) return undefined;
  rounds++;
  const round = options.round ?? rounds;
  const route = ROUTES[(round - 1) % ROUTES.length] ?? "forward";
  return { name: `seed ${options.seed} round ${round}`, route, script: randomFaults(strength, options.kinds) };
}

function conclude({ name, route, caughtAs }: Fixture, findings: Findings, seconds: number) {
  const { violations, faults, log } = findings;
  const isGood = caughtAs ? violations.some(({ rule }) => rule === caughtAs) : violations.length === 0;
  if (!caughtAs) played.push(findings);
  if (!isGood) failures++;
  const verdict = caughtAs
    ? `${isGood ? "caught" : "NOT caught"} as "${caughtAs}"`
    : `${route}, ${faults.length} faults`;
  console.log(`${isGood ? "ok  " : "FAIL"} ${name}: ${verdict}, ${seconds.toFixed(0)} s`);
  if (!isGood || options.verbose) console.log(log.slice(0, 400).join("\n"));
}

const queue = fixtures();
const began = performance.now();
async function job() {
  const cluster = await Cluster.start();
  for (;;) {
    const fixed: Fixture | undefined = queue.next().value;
    const fixture = fixed ?? nextRound();
    if (!fixture) break;
    const started = performance.now();
    if (!fixed) inPlay++;
    const findings = await ("script" in fixture
      ? play(cluster, { packageDir, stallMs: options.stall, ...fixture })
      : playTenants(cluster, packageDir, fixture.route, options.seed));
    if (!fixed) inPlay--;
    if (!fixed) fallen += findings.faults.length;
    conclude(fixture, findings, (performance.now() - started) / 1000);
  }
  await cluster.stop();
}
await Promise.all(Array.from({ length: options.round ? 1 : options.jobs }, job));
console.log(
  `\n${report(played)}\n${failures > 0 ? "FAILED" : "Passed"} in ${Math.round((performance.now() - began) / 1000)} s`,
);
process.exit(failures > 0 ? 1 : 0);

// `npm run test:model`. docs/chaos.md has the method.
import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { Command, InvalidArgumentError } from "commander";
import fc from "fast-check";
import pg from "pg";
import { compilePackage } from "../support/compile.js";
import { startServer } from "../support/server.js";
import { play } from "./model.js";
import { anyScenario, type Scenario, scenarioOf } from "./scenarios.js";

function count(text: string) {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("Give a whole number, 1 or more.");
  return Number(text);
}

const options = new Command("npm run test:model --")
  .option("--seed <n>", "the seed of the first scenario; each further one takes the next", count, 1)
  .option("--runs <n>", "how many scenarios to play", count, 300)
  .option("--jobs <n>", "scenarios at once", count, 3)
  .option("--shrink <seconds>", "look for a smaller scenario that fails too, and print its script", count)
  .option("--package <dir>", "test this built package instead of the sources")
  .option("--sabotage", "let a stale shadow column be written back, so that the run must fail")
  .option("--verbose", "print the script of each scenario that fails")
  .parse()
  .opts();

const packageDir = options.package ? resolve(options.package) : compilePackage();
if (!options.package) process.on("exit", () => rmSync(packageDir, { recursive: true, force: true }));
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));
const { Bellows } = await import(pathToFileURL(join(packageDir, "dist/index.js")).href);

const server = await startServer();
const admin = new pg.Pool({ connectionString: server.url });
const owner = `bellows_model_${randomBytes(8).toString("hex")}`;
await admin.query(`create role ${owner} login password '${owner}'`);

let databases = 0;
async function playAfresh(scenario: Scenario) {
  const name = `${owner}_${databases++}`;
  await admin.query(`create database ${name} owner ${owner}`);
  const url = Object.assign(new URL(server.url), { pathname: `/${name}`, username: owner, password: owner }).href;
  return play(scenario, { url, Bellows, sabotage: options.sabotage }).finally(() =>
    admin.query(`drop database ${name} with (force)`),
  );
}

/** The script of the smallest failing scenario that the time allows. */
async function shrink(seed: number) {
  let script: string[] = [];
  const property = fc.asyncProperty(anyScenario, async (scenario) => {
    if (performance.now() > deadline) return true;
    const { disagreements, log } = await playAfresh(scenario);
    if (disagreements.length > 0) script = log.slice(0, log.findIndex((line) => line.startsWith("-- DISAGREES")) + 1);
    return disagreements.length === 0;
  });
  const deadline = performance.now() + options.shrink * 1000;
  await fc.check(property, { seed, numRuns: 1, unbiased: true });
  return script;
}

const began = performance.now();
const covered: string[] = [];
const seeds = Array.from({ length: options.runs }, (_, at) => options.seed + at).values();
let failures = 0;

async function job() {
  for (const seed of seeds) {
    const played = await playAfresh(scenarioOf(seed));
    covered.push(...played.covered);
    if (played.disagreements.length === 0) continue;
    failures++;
    const brief = [...played.log.slice(0, 2), ...played.disagreements.slice(0, 2)];
    const lines = options.shrink ? await shrink(seed) : options.verbose ? played.log : brief;
    console.log(`FAIL seed ${seed}\n${lines.join("\n")}\n`);
  }
}
await Promise.all(Array.from({ length: options.jobs }, job));
await admin.query(`drop role ${owner}`);
await admin.end();
await server.stop();

const statements = covered.filter((each) => each.includes(":")).length;
const seconds = Math.round((performance.now() - began) / 1000);
console.log(`${options.runs} scenarios, ${statements} statements, ${covered.length - statements} moves, ${seconds} s`);
console.log(failures > 0 ? `FAILED: ${failures} disagreed with the plain table` : "Passed");
process.exit(failures > 0 ? 1 : 0);

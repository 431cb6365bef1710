// `npm run matrix`: runs tests on each pair of a PostgreSQL and a Node version.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { Command, Option } from "commander";
import { serverAccount } from "../../src/postgres/embedded/account.js";
import { packagedBinDir } from "../../src/postgres/embedded/binaries.js";
import { NODE, nodeBinDir, POSTGRES, postgresPackage } from "./install.js";
import { VERSION_SENSITIVE } from "./selection.js";

const ROOT = join(import.meta.dirname, "../..");

const majors = (flag: string, what: string, known: object) =>
  new Option(`${flag} <major...>`, `${what} versions`).choices(Object.keys(known)).default(Object.keys(known), "all");

const command = new Command("npm run matrix --")
  .addOption(majors("--postgres", "PostgreSQL", POSTGRES))
  .addOption(majors("--node", "Node", NODE))
  .addOption(new Option("--ends", "only the oldest pair and the newest").conflicts(["postgres", "node"]))
  .addOption(new Option("--tests <path...>", "these tests, in place of the version-sensitive ones").conflicts("full"))
  .option("--full", "the whole suite")
  .option("--workers <count>", "how many test files run at once")
  .parse();
const options = command.opts<{
  postgres: string[];
  node: string[];
  ends?: boolean;
  tests?: string[];
  full?: boolean;
  workers?: string;
}>();

async function passes(postgres: string, node: string): Promise<boolean> {
  // The server's account may be unable to reach the checkout, and then gets a copy here.
  const home = mkdtempSync(join(tmpdir(), "bellows-matrix-"));
  try {
    chmodSync(home, 0o755);
    const nodeDir = nodeBinDir(node);
    const env = {
      ...process.env,
      PATH: `${nodeDir}${delimiter}${process.env.PATH}`,
      TEST_DATABASE_URL: "",
      TEST_POSTGRES_BIN: await packagedBinDir(serverAccount(), home, postgresPackage(postgres)),
      TEST_CELL: `${postgres}/${node}`,
    };
    const args = [
      "node_modules/vitest/vitest.mjs",
      "run",
      ...(options.full ? [] : (options.tests ?? VERSION_SENSITIVE)),
    ];
    if (options.workers) args.push(`--maxWorkers=${options.workers}`);
    return spawnSync(join(nodeDir, "node"), args, { cwd: ROOT, env, stdio: "inherit" }).status === 0;
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

const pairs = options.postgres.flatMap((postgres) => options.node.map((node) => ({ postgres, node })));
const cells = options.ends ? pairs.filter((_, at) => at === 0 || at === pairs.length - 1) : pairs;
const results = [];
for (const { postgres, node } of cells) {
  console.log(`\nPostgreSQL ${postgres} on Node ${node}`);
  const started = Date.now();
  const passed = await passes(postgres, node);
  results.push({ postgres, node, passed, seconds: Math.round((Date.now() - started) / 1000) });
}
console.table(results);
process.exitCode = results.every(({ passed }) => passed) ? 0 : 1;

import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { tempFolder } from "../../support/folder.js";
import { built, startNode } from "../../support/process.js";

const read = (path) => readFileSync(join(import.meta.dirname, "../../..", path), "utf8");
const recipes = read("docs/recipes.md");

function parse(text) {
  const documents = parseAllDocuments(text);
  expect(documents.flatMap(({ errors, warnings }) => [...errors, ...warnings])).toEqual([]);
  return documents.map((document) => document.toJS());
}

/** A command line that the CLI accepts gets as far as the database's URL, which is wrong on purpose. */
async function expectAccepted(args) {
  const line = [built("cli/main.js"), "--json", "--database-url", "none", ...args];
  const { stdout } = await startNode(line, { cwd: tempFolder() }).ended;
  expect(JSON.parse(stdout).error, args.join(" ")).toMatchObject({ code: "invalid_config" });
}

test("the recipes parse, and the CLI accepts their commands", async () => {
  const documents = [...recipes.matchAll(/```yaml\n(.*?)```/gs)].flatMap(([, text]) => parse(text));
  const jobs = documents.filter(({ kind }) => kind === "Job");
  const inJobs = jobs.map(({ spec }) => spec.template.spec.containers[0].command.slice(2));
  const inShell = [...recipes.matchAll(/npx bellows (hook .*?)"?$/gm)].map(([, line]) => line.match(/".*|\S+/g));
  expect([documents.length, inJobs.length, inShell.length]).toEqual([4, 2, 5]);
  await Promise.all([...inJobs, ...inShell].map(expectAccepted));
});

test.each([
  ["none", 0, "rollout get get get"],
  ["rollout", 1, "rollout"],
  ["get", 1, "rollout get"],
])("Helm's second job waits for the last old pod (failing kubectl command: %s)", (failing, status, calls) => {
  const [, job] = parse(recipes.match(/## Helm.*?```yaml\n(.*?)```/s)[1]);
  const [program, ...args] = job.spec.template.spec.initContainers[0].command;
  // A stand-in for a cluster in which an old pod is still ending at the first two looks.
  const kubectl = `#!/bin/sh
    echo $1 >> calls
    [ $1 != ${failing} ] || exit 1
    [ $(wc -l < calls) -gt 3 ] || echo 2026-01-01T00:00:00Z`;
  const cwd = tempFolder({ kubectl, sleep: "#!/bin/sh" });
  for (const name of ["kubectl", "sleep"]) chmodSync(join(cwd, name), 0o755);
  expect(spawnSync(program, args, { cwd, env: { PATH: `${cwd}:${process.env.PATH}` } }).status).toBe(status);
  expect(readFileSync(join(cwd, "calls"), "utf8").trim().split("\n").join(" ")).toBe(calls);
});

test("the worker's manifest parses, and probes the port that the worker is given", async () => {
  const [{ spec }] = parse(read("workers/kubernetes.yaml"));
  const [{ args, ports, readinessProbe }] = spec.template.spec.containers;
  expect(spec.template.metadata.labels).toMatchObject(spec.selector.matchLabels);
  expect(ports).toEqual([
    { name: readinessProbe.httpGet.port, containerPort: Number(args[args.indexOf("--port") + 1]) },
  ]);
  await expectAccepted(["worker", ...args]);
});

import { readFileSync } from "node:fs";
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

test("the worker's manifest parses, and probes the port that the worker is given", async () => {
  const [{ spec }] = parse(read("workers/kubernetes.yaml"));
  const [{ args, ports, readinessProbe }] = spec.template.spec.containers;
  expect(spec.template.metadata.labels).toMatchObject(spec.selector.matchLabels);
  expect(ports).toEqual([
    { name: readinessProbe.httpGet.port, containerPort: Number(args[args.indexOf("--port") + 1]) },
  ]);
  await expectAccepted(["worker", ...args]);
});

import { expect, test } from "vitest";
import { Bellows } from "../../src/index.js";
import { freshDatabase } from "../support/database.js";
import { play } from "./model.js";
import { scenarioOf } from "./scenarios.js";

// Between them these have every kind of change, partitions and rollbacks. `npm run test:model` plays hundreds.
test.each([18, 20, 74, 209, 233, 252])("a table under a plan agrees with a plain one, with seed %i", async (seed) => {
  const { disagreements, covered, log } = await play(scenarioOf(seed), { url: (await freshDatabase()).url, Bellows });
  expect(disagreements, log.join("\n")).toEqual([]);
  expect(covered).toContain("both to switched");
});

test("the model finds the lost write when a stale shadow can be written back", async () => {
  const { disagreements } = await play(scenarioOf(20), { url: (await freshDatabase()).url, Bellows, sabotage: true });
  expect(disagreements[0]).toMatch(/save.*the shadow of \w+ holds another value/);
});

import fc from "fast-check";
import { anyStatement } from "./statements.js";
import { anyTable } from "./tables.js";

/** A number stops `up` after so many steps. Only a plan that has not reached a gate can be stopped early. */
const anyMove = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom("up", "up", "up", "detach", "rollback", "rollback") },
  { weight: 1, arbitrary: fc.integer({ min: 1, max: 12 }) },
);
const statements = fc.array(anyStatement, { maxLength: 30, size: "max" });

export const anyScenario = fc.record({
  table: anyTable,
  first: fc.array(anyStatement, { maxLength: 4 }),
  rounds: fc.array(fc.record({ move: anyMove, statements }), { minLength: 1, maxLength: 8, size: "max" }),
  last: fc.constantFrom("up", "rollback"),
});
export type Scenario = typeof anyScenario extends fc.Arbitrary<infer Value> ? Value : never;
export type Move = Scenario["rounds"][number]["move"];

export const scenarioOf = (seed: number) => fc.sample(anyScenario, { seed, numRuns: 1, unbiased: true })[0];

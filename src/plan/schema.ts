import { z } from "zod";
import { parseDuration } from "../duration.js";
import { changeSchema } from "./change-schema.js";
import { expression, name, sql } from "./fields.js";

const assertionName = z.string().min(1);
const assertions = z.union([
  z.array(z.strictObject({ name: assertionName, sql })),
  z
    .record(assertionName, sql)
    .transform((byName) => Object.entries(byName).map(([name, text]) => ({ name, sql: text }))),
]);

const off = z.literal(["off", false]);
const lag = z
  .string()
  .refine((text) => text === "off" || parseDuration(text), 'Give a duration such as "10s", or "off"');

export const MAX_CONCURRENCY = 64;

/** Each schema that is worked on can need three connections. */
const MAX_FAN_OUT = 20;

export const backfillSchema = z.strictObject({
  batchSize: z.int().positive().max(1_000_000).optional(),
  concurrency: z.int().positive().max(MAX_CONCURRENCY).optional(),
  maxRowsPerSecond: z.number().min(1).optional(),
  maxReplicaLag: z.union([lag, z.literal(false)]).optional(),
  maxReplicaLagBytes: z.union([z.int().positive(), off]).optional(),
  ignoreReplicas: z.array(z.string()).optional(),
  maxArchiveBacklog: z.union([z.int().nonnegative(), off]).optional(),
  maxLockWaiters: z.union([z.int().nonnegative(), off]).optional(),
  probe: sql.optional(),
});

const duration = z.string().refine((text) => parseDuration(text) !== undefined, 'Give a duration such as "10m"');

/** A check without a name goes by its SQL. */
const checks = z.union([z.array(sql.transform((text) => ({ name: text, sql: text }))), ...assertions.options]);
const gate = z.strictObject({ soak: duration.optional(), checks: checks.optional(), auto: z.boolean().optional() });
const watchedGate = gate.extend({ quietFor: duration.optional() });

const gatesSchema = z.strictObject({
  "dual-write": gate.optional(),
  "switch-reads": watchedGate.optional(),
  contract: watchedGate.optional(),
  revert: gate.optional(),
});

export const planSchema = z.strictObject({
  $schema: z.string().optional(),
  description: z.string().optional(),
  changes: z.array(changeSchema).min(1),
  schemas: z.union([z.array(name).min(1, "Name at least one schema"), z.strictObject({ query: sql })]).optional(),
  fanOut: z
    .strictObject({
      canary: z.union([z.int().nonnegative(), z.array(name)]).optional(),
      concurrency: z.int().positive().max(MAX_FAN_OUT).optional(),
    })
    .optional(),
  dualWrite: z.enum(["trigger", "app"]).optional(),
  app: z.enum(["old", "dual-write", "new"]).optional(),
  backfill: backfillSchema.extend({ triggers: z.enum(["skip", "fire"]).optional() }).optional(),
  gates: gatesSchema.optional(),
  verify: assertions.optional(),
  after: z.array(z.string().min(1)).optional(),
  when: expression.optional(),
  archive: z.boolean().optional(),
  repeat: z.string().min(1).optional(),
});

/** A plan as its author writes it. */
export type PlanInput = z.input<typeof planSchema>;
export type Plan = z.output<typeof planSchema>;
export type GateSettings = z.output<typeof watchedGate>;
export type BackfillSettings = z.output<typeof backfillSchema>;

/** Gives a TypeScript plan its types. The plan is validated when it is loaded. */
export function definePlan(plan: PlanInput): PlanInput {
  return plan;
}

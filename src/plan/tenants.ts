// A plan with `schemas` runs as one ordinary plan for each of them, under the id `plan/schema`. No file's id has a slash.
import type { Change } from "./change-schema.js";
import type { Plan } from "./schema.js";

/** In place of a schema's name, for the changes that name a schema of their own and run once. */
export const SHARED = "";

export const tenantId = (plan: string, schema: string): string => `${plan}/${schema}`;

/** The plan that the user wrote. */
export const ownerOf = (id: string): string => id.split("/", 1)[0] ?? id;

/** Undefined for the id of a plan that the user wrote. */
export function schemaOf(id: string): string | undefined {
  return id.includes("/") ? id.slice(id.indexOf("/") + 1) : undefined;
}

/** How a command names the plan. */
export function asArguments(id: string): string {
  const schema = schemaOf(id);
  if (!schema) return ownerOf(id);
  return `${ownerOf(id)} --schema ${/^\w[\w.-]*$/.test(schema) ? schema : `'${schema.replaceAll("'", "'\\''")}'`}`;
}

export function changesOf({ changes }: Plan, schema: string): Change[] {
  return changes.filter((change) => (change.schema !== undefined) === (schema === SHARED));
}

/** A tenant that lacks a table must fail, and not find one of that name further along the search path. */
const inSchema = (changes: readonly Change[], schema: string): Change[] =>
  changes.map((change) => ({ ...change, schema: change.schema ?? schema }));

/** What runs in one schema. The gates and their conditions stay with the whole plan. */
export function partOf(plan: Plan, schema: string): Plan {
  const { schemas: _schemas, fanOut: _fanOut, gates: _gates, after: _after, when, verify, ...rest } = plan;
  return { ...rest, changes: inSchema(changesOf(plan, schema), schema), ...(schema !== SHARED && { when, verify }) };
}

/** The plan as it would be if this were its only schema, with the changes that run once. */
export function wholeIn(plan: Plan, schema: string): Plan {
  return { ...partOf(plan, schema), changes: inSchema(plan.changes, schema) };
}

/** Text that is equal for two tenants if it differs only in their names, and in the names that we make from those. */
export function anonymous(text: string, schema: string): string {
  if (schema === SHARED) return text;
  const name = schema.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  return text.replace(new RegExp(`(?<![\\w$])${name}(?![\\w$])`, "g"), "<schema>").replace(/[0-9a-f]{10}/g, "");
}

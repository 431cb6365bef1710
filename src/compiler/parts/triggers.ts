import type { Trigger } from "../../postgres/catalog/model.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import { alter, comment } from "./tasks.js";

const STATES = { O: "enable", D: "disable", R: "enable replica", A: "enable always" } as const;

export const dropTrigger = ({ name, table }: Trigger): string => `drop trigger ${ident(name)} on ${qualified(table)}`;

export function createTrigger(trigger: Trigger, definition = trigger.definition): string[] {
  const { table, name, enabled } = trigger;
  return [
    definition,
    ...(enabled === "O" ? [] : [alter(table, `${STATES[enabled]} trigger ${ident(name)}`)]),
    ...comment(`trigger ${ident(name)} on ${qualified(table)}`, trigger.comment),
  ];
}

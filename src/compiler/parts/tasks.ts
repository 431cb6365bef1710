import type { Lock, LockMode, Relation, Task } from "../../plan/step.js";
import type { Grant } from "../../postgres/catalog/model.js";
import { ident, literal, qualified } from "../../postgres/sql/quote.js";

export function locks(mode: LockMode, ...tables: readonly Relation[]): Lock[] {
  return [...new Map(tables.map((table) => [qualified(table), { table, mode }])).values()];
}

export const exclusive = (...tables: readonly Relation[]): Lock[] => locks("access exclusive", ...tables);

export const alter = (table: Relation, action: string): string => `alter table ${qualified(table)} ${action}`;

export const renameColumn = (table: Relation, from: string, to: string): string =>
  alter(table, `rename column ${ident(from)} to ${ident(to)}`);

export function transaction(title: string, held: readonly Lock[], sql: readonly string[], undo?: Task): Task {
  return { kind: "transaction", title, locks: held, sql, ...(undo && { undo: [undo] }) };
}

/** A transaction whose undo needs the same locks. */
export function reversible(
  title: string,
  held: readonly Lock[],
  sql: readonly string[],
  undo: readonly string[],
): Task {
  return transaction(title, held, sql, undo.length > 0 ? transaction(`Undo: ${title}`, held, undo) : undefined);
}

/** The task needs the work of `builds` on every partition, also on those that have come since. */
export function afterParts(task: Task, builds: readonly Task[]): Task {
  const partwise = [...new Set([...builds, task].flatMap((each) => each.partwise ?? []))];
  return partwise.length > 0 ? { ...task, partwise } : task;
}

export const asTwin = (tasks: readonly Task[]): Task[] => tasks.map((task) => ({ ...task, twin: true }));

export function comment(object: string, text: string | null): string[] {
  return text === null ? [] : [`comment on ${object} is ${literal(text)}`];
}

/** `column` narrows each grant to one column of the object. */
export function grant(object: string, grants: readonly Grant[], column?: string): string[] {
  return grants.map(({ privilege, role, grantable }) => {
    const what = column === undefined ? privilege : `${privilege} (${ident(column)})`;
    return `grant ${what} on ${object} to ${role === null ? "public" : ident(role)}${grantable ? " with grant option" : ""}`;
  });
}

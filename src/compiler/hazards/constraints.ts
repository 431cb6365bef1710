import type { Constraint } from "libpg-query";
import { namesOf } from "../../postgres/sql/parser.js";
import type { Site } from "./site.js";
import type { Column, Table } from "./table.js";

const VALIDATE_LATER =
  "Add it NOT VALID, commit, then VALIDATE CONSTRAINT, which blocks nothing. In a plan: `addConstraint`.";

export function setNotNull(site: Site, table: Table, column: Column): void {
  if (!table.hasNoNulls(column)) {
    // The safe form adds its check in an earlier migration, which may not have been given.
    const likely = table.validatedUnseen.find((name) => name.includes(column.name) && !/fk|foreign/i.test(name));
    site.bySize(table, {
      code: "scan-under-lock",
      level: likely ? "advice" : undefined,
      message: `Making ${table.label}.${column.name} NOT NULL scans the table while its reads and writes are blocked${likely ? `, unless ${likely} checks that it is not null` : ""}.`,
      safe: `Add CHECK (${column.name} IS NOT NULL) NOT VALID, commit, validate it, then SET NOT NULL. In a plan: \`setNotNull\`.`,
    });
  }
  column.notNull = true;
}

/** The parser gives NO ACTION for a rule that was left out, too. */
function statesDeleteRule(site: Site, { fk_del_action: action, location = 0 }: Constraint): boolean {
  return action !== "a" || site.clauseAt(location).some(({ text }) => text.toLowerCase() === "delete");
}

function addForeignKey(site: Site, table: Table, key: Constraint, columns: readonly Column[], scans: boolean): void {
  const parent = site.schema.table(key.pktable);
  const names = columns.map(({ name }) => name).join(", ");
  const subject = `foreign key from ${table.label} (${names}) to ${parent.label}`;
  site.transaction.locked.add(parent);
  if (scans) {
    const message = `Adding the ${subject} scans ${table.label} while writes to both are blocked.`;
    site.bySize(table, { code: "scan-under-lock", message, safe: VALIDATE_LATER });
  }
  site.report({
    code: "foreign-key-no-index",
    message: `No index is known for the ${subject}, so each delete from ${parent.label} scans ${table.label}.`,
    safe: `CREATE INDEX CONCURRENTLY on ${table.label} (${names}). In a plan: \`createIndex\`.`,
    unless: () => table.isIndexedBy(columns) || !columns.every((column) => table.has(column)),
  });
  if (statesDeleteRule(site, key)) return;
  site.report({
    code: "foreign-key-no-delete-rule",
    message: `The ${subject} has no delete rule, so deleting a row that it refers to fails.`,
    safe: "Choose ON DELETE CASCADE, SET NULL, RESTRICT or NO ACTION. In a plan: `onDelete`.",
  });
}

function addKey(site: Site, table: Table, key: Constraint, columns: readonly Column[]): void {
  const primary = key.contype === "CONSTR_PRIMARY";
  if (key.indexname !== undefined) {
    const index = table.indexes.get(key.indexname);
    if (index) table.renameIndex(index, key.conname ?? index.name);
    for (const column of primary ? (index?.keys ?? []) : [])
      if (column?.notNull === false) setNotNull(site, table, column);
    return;
  }
  const names = columns.map(({ name }) => name);
  site.bySize(table, {
    code: "blocking-index",
    message: `Adding a ${primary ? "primary key" : "unique constraint"} on ${table.label} (${names.join(", ")}) builds its index while reads and writes are blocked.`,
    safe: "CREATE UNIQUE INDEX CONCURRENTLY, then ADD CONSTRAINT … USING INDEX. In a plan: `addConstraint`.",
  });
  const name = key.conname ?? [table.relation.name, ...(primary ? ["pkey"] : [...names, "key"])].join("_");
  const target = key.deferrable ? undefined : { expressions: "", predicate: "" };
  table.putIndex({ name, keys: columns, unique: true, whole: true, rebuiltBy: [], target, builtAt: site.schema.now });
  for (const column of primary ? columns : []) column.notNull = true;
}

/** `own` is the column in whose definition the constraint stands. */
export function addConstraint(site: Site, table: Table, constraint: Constraint, own?: Column): void {
  const { contype, conname, keys, fk_attrs, raw_expr, skip_validation: notValid = false } = constraint;
  const columns = own ? [own] : namesOf(keys ?? fk_attrs).map((name) => table.column(name));
  if (contype === "CONSTR_PRIMARY" || contype === "CONSTR_UNIQUE") {
    addKey(site, table, constraint, columns);
  } else if (contype === "CONSTR_FOREIGN") {
    // PostgreSQL knows that a new column without a default holds only nulls.
    addForeignKey(site, table, constraint, columns, own ? own.hasDefault === true : !notValid);
  } else if (contype === "CONSTR_CHECK") {
    table.addCheck(conname, raw_expr, !notValid);
    const message = `Adding a check to ${table.label} scans it while its reads and writes are blocked.`;
    if (!notValid) site.bySize(table, { code: "scan-under-lock", message, safe: VALIDATE_LATER });
  } else if (contype === "CONSTR_NOTNULL" && !own) {
    if (notValid) table.putCheck({ name: conname ?? "", valid: false, reads: columns, provesNotNull: columns });
    else for (const column of columns) setNotNull(site, table, column);
  } else if (contype === "CONSTR_EXCLUSION") {
    site.bySize(table, {
      code: "blocking-index",
      message: `Adding an exclusion constraint to ${table.label} builds its index while reads and writes are blocked.`,
      safe: "PostgreSQL has no online form. Add it in a maintenance window, or to a new table that is then filled.",
    });
  }
}

export function validateConstraint(site: Site, table: Table, name: string): void {
  const check = table.checks.get(name);
  if (!check?.valid && site.transaction.locked.has(table)) {
    site.bySize(table, {
      code: "scan-under-lock",
      message: `Validating ${name} scans ${table.label} while the same transaction holds a lock that blocks its writes.`,
      safe: "Commit first, and VALIDATE CONSTRAINT in a transaction of its own. In a plan: `addConstraint`.",
    });
  }
  if (check) check.valid = true;
  else if (!site.schema.facts) table.validatedUnseen.push(name);
}

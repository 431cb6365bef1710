// What uses each function and view, and so goes when that is dropped with CASCADE. Schemas and overloads count as one.
import type { Node, RangeVar } from "libpg-query";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import { droppedBy, relationsIn } from "../../postgres/sql/statements.js";
import type { Address, Facts } from "./facts.js";

export const ROUTINES = ["OBJECT_FUNCTION", "OBJECT_PROCEDURE", "OBJECT_ROUTINE"];

const KINDS: Readonly<Record<string, string>> = {
  "materialized view": "view",
  "view column": "view",
  procedure: "function",
  "table constraint": "constraint",
  "default value": "default or formula of the column",
  "table column": "default or formula of the column",
};
const OF_TABLE = ["trigger", "policy", "constraint", "default or formula of the column"];
const DROPPED = { OBJECT_TRIGGER: "trigger", OBJECT_POLICY: "policy", OBJECT_INDEX: "index" };

/** The words for an object are its key too. */
export function labelOf({ type, names }: Address): string {
  const kind = KINDS[type] ?? type;
  return `the ${kind} ${names.at(-1)}${OF_TABLE.includes(kind) ? ` of ${names.at(-2)}` : ""}`;
}

const label = (type: string, ...names: (string | undefined)[]): string =>
  labelOf({ type, names: names.map((name) => name ?? "") });
const callsIn = (tree: unknown): string[] =>
  findNodes(tree, "FuncCall").map(({ funcname }) => label("function", namesOf(funcname).at(-1)));

export class Dependents {
  private readonly users = new Map<string, Set<string>>();
  private readonly objects = new Map<string, { readonly uses: string[]; readonly madeAt: number }>();
  /** The functions and views whose making was seen, and so everything that came to use them. */
  private readonly seen = new Set<string>();

  constructor(private readonly facts: Facts | undefined) {
    for (const { object, uses } of facts?.dependents ?? [])
      this.add(labelOf(object), [...(this.objects.get(labelOf(object))?.uses ?? []), labelOf(uses)], 0);
  }

  knowsAll(object: string): boolean {
    return this.facts !== undefined || this.seen.has(object);
  }

  isMadeAfter(object: string, moment: number): boolean {
    return (this.objects.get(object)?.madeAt ?? 0) > moment;
  }

  usersOf(object: string): string[] {
    return [...(this.users.get(object) ?? [])];
  }

  /** Gives all that goes with it, each with the moment at which it was made. */
  drop(object: string): { object: string; madeAt: number }[] {
    const gone = new Set([object]);
    for (const each of gone) for (const user of this.users.get(each) ?? []) gone.add(user);
    return [...gone].map((each) => ({ object: each, madeAt: this.forget(each) })).slice(1);
  }

  note(node: Node, now: number): void {
    const onTable = (type: string, table: RangeVar | undefined, name: string | undefined, uses: string[]): void => {
      if (uses.length > 0) this.add(label(type, table?.relname, name), [...uses, label("view", table?.relname)], now);
      else this.forget(label(type, table?.relname, name));
    };
    if ("CreateTrigStmt" in node) {
      const { relation, trigname, funcname } = node.CreateTrigStmt;
      onTable("trigger", relation, trigname, [label("function", namesOf(funcname).at(-1)), ...callsIn(node)]);
    } else if ("CreatePolicyStmt" in node) {
      const { table, policy_name } = node.CreatePolicyStmt;
      const reads = relationsIn(node).map(({ name }) => label("view", name));
      onTable("policy", table, policy_name, [...callsIn(node), ...reads]);
    } else if ("IndexStmt" in node) {
      const { relation, idxname } = node.IndexStmt;
      const object = label("index", idxname ?? `without a name on ${relation?.relname}`);
      const uses = [...callsIn(node), label("view", relation?.relname)];
      if (uses.length > 1 || this.users.has(uses[0] ?? "") || this.objects.has(uses[0] ?? ""))
        this.add(object, uses, now);
    } else if ("CreateFunctionStmt" in node) {
      const { funcname, sql_body } = node.CreateFunctionStmt;
      this.addRoot(label("function", namesOf(funcname).at(-1)), sql_body, now);
    } else if ("ViewStmt" in node) this.addRoot(label("view", node.ViewStmt.view?.relname), node.ViewStmt.query, now);
    else if ("CreateTableAsStmt" in node && node.CreateTableAsStmt.objtype === "OBJECT_MATVIEW")
      this.addRoot(label("view", node.CreateTableAsStmt.into?.rel?.relname), node.CreateTableAsStmt.query, now);
    else if ("CreateDomainStmt" in node)
      this.add(label("domain", namesOf(node.CreateDomainStmt.domainname).at(-1)), callsIn(node), now);
    else if ("CreateStmt" in node || "AlterTableStmt" in node) {
      const { relation } = "CreateStmt" in node ? node.CreateStmt : node.AlterTableStmt;
      for (const [type, name, tree] of partsOf(node)) onTable(type, relation, name, callsIn(tree));
    } else if ("DropStmt" in node) {
      for (const [kind, type] of Object.entries(DROPPED))
        for (const names of droppedBy(node, kind)) this.forget(labelOf({ type, names }));
    }
  }

  private addRoot(object: string, query: Node | undefined, now: number): void {
    const reads = query ? relationsIn(query).map(({ name }) => label("view", name)) : [];
    this.add(object, [...callsIn(query), ...reads], now);
    this.seen.add(object);
  }

  private add(object: string, uses: string[], madeAt: number): void {
    this.forget(object);
    this.objects.set(object, { uses, madeAt });
    for (const used of uses) this.users.set(used, (this.users.get(used) ?? new Set()).add(object));
  }

  private forget(object: string): number {
    const { uses = [], madeAt = 0 } = this.objects.get(object) ?? {};
    for (const used of uses) this.users.get(used)?.delete(object);
    this.objects.delete(object);
    return madeAt;
  }
}

type Part = readonly [type: string, name: string | undefined, tree?: unknown];

/** The defaults and checks that a statement sets or drops, each with its expression. */
function partsOf(node: Node): Part[] {
  const clauses = (tree: unknown, pattern: RegExp) =>
    findNodes(tree, "Constraint").filter(({ contype = "" }) => pattern.test(contype));
  return [
    ...findNodes(node, "AlterTableCmd").flatMap(({ subtype, name, def }): Part[] => {
      if (subtype === "AT_DropConstraint") return [["constraint", name]];
      return subtype === "AT_ColumnDefault" || subtype === "AT_DropColumn" ? [["default value", name, def]] : [];
    }),
    ...findNodes(node, "ColumnDef").flatMap(({ colname, constraints }) =>
      clauses(constraints, /DEFAULT|GENERATED/).map((clause) => ["default value", colname, clause] as const),
    ),
    ...clauses(node, /CHECK/).map((check) => ["constraint", check.conname ?? "without a name", check] as const),
  ];
}

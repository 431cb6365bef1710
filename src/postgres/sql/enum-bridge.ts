// A prepared statement keeps the types of its parameters, so after an enum is replaced it hands values of the former
// type to columns of the current one. A cast and some operators let it go on for as long as the former type exists.
//
// The operators must win for one value of each type and for nothing else, or `status = $1` would be given the former
// type anew. So neither operand is an exact match: one is a domain over the former type, and the other a row that only
// the current type is cast to. The planner inlines all of that away, and still uses the column's indexes.
import type { Relation } from "../../plan/step.js";
import { type Labels, relabelValue } from "./labels.js";
import { dollarQuoted, literal, qualified } from "./quote.js";

/** Names the parts of one bridge, by their role. */
export type BridgeNames = (role: string) => Relation;

const SHAPES = [
  { shape: "one", suffix: "", operators: { eq: "=", ne: "<>", lt: "<", le: "<=", gt: ">", ge: ">=" } },
  { shape: "many", suffix: "[]", operators: { eq: "=", ne: "<>", has: "@>", in: "<@", meets: "&&" } },
];
/** How many rows the planner expects from `= any (…)`, which it cannot inline. */
const ESTIMATES: Readonly<Record<string, string>> = { "=": ", restrict = eqsel", "<>": ", restrict = neqsel" };

export interface Bridge {
  readonly names: BridgeNames;
  readonly former: Relation;
  readonly current: Relation;
  /** The labels that the current type spells otherwise. */
  readonly labels: Labels;
  /** Where the operators go. A statement finds them only on its search path. */
  readonly schemas: readonly string[];
}

export function buildBridge({ names, former, current, labels, schemas }: Bridge): string {
  const name = (role: string): string => qualified(names(role));
  const routine = (signature: string, returns: string, body: string): string[] => [
    `create function ${signature} returns ${returns} language sql stable parallel safe return ${body}`,
    `grant execute on function ${signature} to public`,
  ];
  const cast = (role: string, from: string, to: string, body: string): string[] => [
    ...routine(`${name(role)}(${from})`, to, body),
    `create cast (${from} as ${to}) with function ${name(role)}(${from}) as implicit`,
  ];
  const statements = cast(
    "cast",
    qualified(former),
    qualified(current),
    `(${relabelValue("$1", labels, false)})::${qualified(current)}`,
  );
  const offered: string[] = [];
  for (const { shape, suffix, operators } of SHAPES) {
    const [row, domain, type] = [name(`row_${shape}`), name(`former_${shape}`), qualified(current) + suffix];
    statements.push(
      `create type ${row} as (value ${type})`,
      `create domain ${domain} as ${qualified(former)}${suffix}`,
      ...cast("wrap", type, row, `row($1)::${row}`),
    );
    const orders = [
      [row, domain, "($1).value", `$2::${type}`],
      [domain, row, `$1::${type}`, "($2).value"],
    ];
    for (const [role, operator] of Object.entries(operators)) {
      for (const [left, right, first, second] of orders) {
        const comparison = `${first} operator(pg_catalog.${operator}) ${second}`;
        statements.push(...routine(`${name(role)}(${left}, ${right})`, "boolean", comparison));
        const estimate = suffix ? "" : (ESTIMATES[operator] ?? "");
        offered.push(`${operator} (function = ${name(role)}, leftarg = ${left}, rightarg = ${right}${estimate})`);
      }
    }
  }
  return `do ${dollarQuoted(`declare home name; definition text;
begin
  ${statements.join(";\n  ")};
  foreach home in array array[${[...new Set(schemas)].map(literal).join(", ")}] loop
    continue when not has_schema_privilege(home, 'create');
    foreach definition in array array[${offered.map(literal).join(",\n      ")}]
    loop execute format('create operator %I.%s', home, definition); end loop;
  end loop;
end`)}`;
}

/** Does nothing if there is no such bridge. */
export function dropBridge(names: BridgeNames): string {
  const types = SHAPES.flatMap(({ shape }) => [`row_${shape}`, `former_${shape}`]).map((role) =>
    qualified(names(role)),
  );
  const roles = new Set(["cast", "wrap", ...SHAPES.flatMap(({ operators }) => Object.keys(operators))]);
  return `do ${dollarQuoted(`declare statement text;
begin
  for statement in with routines as (select p.oid, prorettype from pg_proc p join pg_namespace n on n.oid = pronamespace
      where nspname = ${literal(names("cast").schema)} and proname in (${[...roles].map((role) => literal(names(role).name)).join(", ")}))
    select sql from (
      select 1, format('drop operator %s', o.oid::regoperator) from pg_operator o join routines r on r.oid = oprcode
      union all select 2, format('drop cast (%s as %s)', castsource::regtype, casttarget::regtype) from pg_cast join routines r on r.oid = castfunc
      union all select case prorettype when 'boolean'::regtype then 3 else 4 end, format('drop function %s', oid::regprocedure) from routines
    ) drops (place, sql) order by place
  loop execute statement; end loop;
  drop type if exists ${types.join(", ")};
end`)}`;
}

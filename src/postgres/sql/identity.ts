// Hands an identity from one column to another with its very sequence. A new sequence would fail each `nextval` that
// waited for the old one, each `currval` and `lastval`, and every default or view that uses it.
//
// PostgreSQL refuses `alter sequence … owned by` for an identity, but runs that statement itself at the end of an
// ALTER TABLE that adds an identity column. There it finds the sequence, the table and the column by name. So we add
// two such columns to a scratch table, and while its one row is checked, a function gives those names to the real ones.
// The heir ends up with the sequence, and the former column with a spare, which goes with its identity.
import type { Relation } from "../../plan/step.js";
import { scaffoldName } from "./names.js";
import { dollarQuoted, ident, literal, qualified } from "./quote.js";

/** Must run in a transaction that holds the table, so that nobody sees the borrowed names. `type` is the heir's. */
export function moveIdentity(table: Relation, former: string, heir: string, type: string): string[] {
  const scratchName = (role: string): string => scaffoldName(role, "identity", [table.schema, table.name]);
  const short = (role: string): string => ident(scratchName(role));
  const full = (role: string): string => qualified({ ...table, name: scratchName(role) });
  const name = qualified(table);
  const sequenceOf = (column: string): string =>
    `pg_get_serial_sequence(${literal(name)}, ${literal(column)})::regclass`;
  const exchange = `bellows.${short("exchange")}(regclass)`;

  const takeNames = `begin
  drop sequence ${full("for_former")}, ${full("for_heir")};
  alter sequence ${full("spare")} rename to ${short("for_former")};
  execute format('alter sequence %s rename to %I', $1, ${literal(scratchName("for_heir"))});
  alter table ${full("table")} rename to ${short("done")};
  alter table ${name} rename to ${short("table")};
  return true;
end`;
  const move = `declare
  kept regclass := ${sequenceOf(former)};
  kept_name name := (select relname from pg_class where oid = kept);
  kind text := (select case attidentity when 'a' then 'always' else 'by default' end from pg_attribute
    where attrelid = ${literal(name)}::regclass and attname = ${literal(former)});
begin
  execute format('alter table %s alter %I add generated %s as identity (sequence name %s)',
    ${[name, heir].map(literal).join(", ")}, kind, ${literal(full("spare"))});
  execute ${literal(`alter table ${full("table")}
    add ${ident(former)} int generated always as identity (sequence name ${full("for_former")}),
    add ${ident(heir)} int generated always as identity (sequence name ${full("for_heir")}),
    add check (bellows.${short("exchange")}(`)} || kept::oid || '))';
  alter table ${full("table")} rename to ${ident(table.name)};
  alter table ${name} alter ${ident(former)} drop identity;
  execute format('alter sequence %s rename to %I', kept, kept_name);
  execute format('alter sequence %s as %s', kept, ${literal(type)});
  if ${sequenceOf(heir)} is distinct from kept or ${sequenceOf(former)} is not null then
    raise 'The sequence % did not move to the new column', kept;
  end if;
end`;
  return [
    `create function ${exchange} returns boolean language plpgsql as ${dollarQuoted(takeNames)}`,
    // Unlogged, so that no publication carries its row.
    `create unlogged table ${full("table")} as select`,
    `do ${dollarQuoted(move)}`,
    `drop table ${full("done")}`,
    `drop function ${exchange}`,
  ];
}

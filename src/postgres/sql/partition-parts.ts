// An index or a constraint of a partitioned table is built as one part on each partition. Partitions come and go while a
// plan runs, so no step names one: these queries list them at that moment. See `partwise` in plan/step.ts.
import type { Relation } from "../../plan/step.js";
import { dollarQuoted, ident, literal, qualified } from "./quote.js";
import { runEach } from "./run-each.js";

export const oidOf = (relation: Relation): string => `to_regclass(${literal(qualified(relation))})`;

/** A FROM item for a table and all that is under it, as `member`. */
const members = (root: Relation): string => `(select relid, parentrelid, isleaf, level, nspname, relname
    from pg_partition_tree(${oidOf(root)}) join pg_class c on c.oid = relid and relkind <> 'f'
    join pg_namespace n on n.oid = relnamespace) member`;

const partRow = (sql: string, index = "null", blocks = false): string =>
  `select member.nspname::text as schema, member.relname::text as name, (${index})::text as index, ${sql} as sql, ${blocks} as blocks`;

/** The statement, which does nothing once the partition that it is about has been dropped or detached. */
export function whileAttached(partition: Relation, statement: string): string {
  return runEach(`select ${literal(statement)} from pg_class where oid = ${oidOf(partition)} and relispartition`);
}

export interface PartedIndex {
  readonly table: Relation;
  /** That of the partitioned index. */
  readonly name: string;
  /** A digest that ends the name of each part. */
  readonly id: string;
  readonly unique: boolean;
  /** The definition from USING on. */
  readonly shape: string;
  /** Format 5 named a twin's part with `prefix` and a digest of `scope` and the partition's name. */
  readonly formerly?: { readonly prefix: string; readonly scope: readonly string[] } | undefined;
}

const whole = ({ table, name }: PartedIndex): string => oidOf({ schema: table.schema, name });
const newName = ({ id }: PartedIndex): string => `'_bellows_part_' || member.relid::oid || '_${id}'`;

/** A FROM item for the index's part on the member called `on`, if it has one. */
function partOn(index: PartedIndex, on: string, as: string): string {
  const { id, formerly } = index;
  const scope = `array[${formerly?.scope.map(literal).join(", ")}, member.nspname::text, member.relname::text]`;
  const former = formerly
    ? `or relname = ${literal(formerly.prefix)} || left(encode(sha256(convert_to(array_to_json(${scope})::text, 'utf8')), 'hex'), 10)`
    : "";
  return `lateral (select indexrelid::regclass as id, relname, indisvalid, relispartition from pg_index join pg_class on oid = indexrelid
    where indrelid = ${on} and (relname ~ '^_bellows_part_[0-9]+_${id}$' ${former} or pg_partition_root(indexrelid) = ${whole(index)})
    order by relispartition desc, indisvalid desc limit 1) ${as}`;
}

const withParts = (index: PartedIndex): string =>
  `${members(index.table)} left join ${partOn(index, "member.relid", "part")} on true`;

const create = ({ unique, shape }: PartedIndex, head: string, name: string): string =>
  `format('create ${unique ? "unique " : ""}index ${head} %s %s', ${name}, member.relid, ${literal(shape)})`;

/** Lists the builds that are left. A partition made with LIKE from another has brought its part, under another name. */
export function missingParts(index: PartedIndex): string {
  const name = `coalesce(part.relname::text, ${newName(index)})`;
  const shapeOf = (oid: string): string => `substring(pg_get_indexdef(${oid}) from ' USING .*')`;
  const sql = `coalesce('alter index ' || copied.id || ' rename to ' || ${newName(index)}, ${create(index, "concurrently %I on", name)})`;
  return `${partRow(sql, `case when copied.id is null then ${name} end`)} from ${withParts(index)}
  left join lateral (select indexrelid::regclass as id from pg_index join pg_class on oid = indexrelid
    where part.id is null and indrelid = member.relid and indisvalid and indisunique = ${index.unique} and not relispartition
      and relname !~ '^_bellows_' and ${shapeOf("indexrelid")} ~ '_bellows_' and not exists (select from pg_constraint where conindid = indexrelid)
      and ${shapeOf("indexrelid")} = (select ${shapeOf("oid")} from pg_class where relname ~ '^_bellows_part_[0-9]+_${index.id}$' limit 1)
    limit 1) copied on true
  where isleaf and part.indisvalid is not true and not exists (select from pg_index where indexrelid = ${whole(index)} and indrelid = ${oidOf(index.table)} and indisvalid)
  order by member.nspname, member.relname`;
}

/** Makes the partitioned index of its parts, all at once: if it were left waiting for a partition that is then dropped, it would never be valid. */
export function joinParts(index: PartedIndex): string[] {
  const { table, name, unique, shape, formerly } = index;
  return [
    `create ${unique ? "unique " : ""}index ${formerly ? "if not exists " : ""}${ident(name)} on only ${qualified(table)} ${shape}`,
    runEach(
      `select ${create(index, "%I on only", newName(index))} from ${withParts(index)} where not isleaf and part.id is null`,
    ),
    runEach(`select format('alter index %s attach partition %s', above.id, part.id)
    from ${withParts(index)}, ${partOn(index, "member.parentrelid", "above")} where level > 0 and not part.relispartition order by level`),
  ];
}

/** A partitioned table cannot adopt an index as its key, but it does adopt its partitions' keys. */
export function partsAsKeys(index: PartedIndex, kind: string): string {
  return runEach(`select format('alter table %s add constraint %2$I ${kind} using index %2$I', member.relid, part.relname)
    from ${withParts(index)} where isleaf`);
}

export function dropLooseParts(index: PartedIndex): string {
  return runEach(`select 'drop index ' || part.id from ${withParts(index)} where isleaf and not part.relispartition`);
}

export interface PartedConstraint {
  readonly table: Relation;
  readonly name: string;
  /** What follows ALTER TABLE to add it, NOT VALID. */
  readonly clause: string;
  /** SQL that is true if `member.relid` can do without it. */
  readonly unless: string;
}

const withConstraint = ({ table, name }: Pick<PartedConstraint, "table" | "name">): string =>
  `${members(table)} left join pg_constraint on (conrelid, conname) = (member.relid, ${literal(name)})`;

export function undeclaredParts(rule: PartedConstraint): string {
  return `${partRow(`format('alter table %s %s', member.relid, ${literal(rule.clause)})`, "null", true)}
  from ${withConstraint(rule)} where isleaf and conname is null and not (${rule.unless})`;
}

export function unvalidatedParts(rule: PartedConstraint): string {
  return `${partRow("format('alter table %s validate constraint %I', member.relid, conname)")}
  from ${withConstraint(rule)} where isleaf and not convalidated and not (${rule.unless})`;
}

export function dropConstraintParts(rule: Pick<PartedConstraint, "table" | "name">): string {
  return runEach(`select format('alter table %s drop constraint %I', member.relid, conname)
    from ${withConstraint(rule)} where conparentid = 0 and coninhcount = 0`);
}

/** Renaming a partitioned table's foreign key leaves the names of its partitions' copies alone. */
export function renameConstraintParts(table: Relation, from: string, to: string): string {
  return runEach(`select format('alter table %s rename constraint %I to %I', member.relid, conname, ${literal(to)})
    from ${withConstraint({ table, name: from })} where conname is not null`);
}

/** Stops its transaction with `state` if the query has a row. */
export function raiseIfAny(query: string, state: string, message: string): string {
  return `do ${dollarQuoted(`begin if exists (${query}) then raise exception using errcode = '${state}', message = ${literal(message)}; end if; end`)}`;
}

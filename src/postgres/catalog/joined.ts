// The relations that an application is likely to join with a table, going by what the catalog shows of them together.
import type { Relation } from "../../plan/step.js";
import type { Queryable } from "../connection/session.js";
import { namesInCode } from "../sql/definitions.js";
import { list } from "./fragments.js";
import { sameRelation, type Table } from "./model.js";

const COLUMNS = `select json_build_object('schema', nspname, 'name', relname) as relation,
    ${list("attname", "pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped")} as columns
  from pg_class c join pg_namespace n on n.oid = relnamespace
  where relname = any ($1::name[]) and nspname = any ($2::name[]) and relkind in ('r', 'p', 'v', 'm', 'f') order by nspname, relname`;

export async function readJoined(session: Queryable, table: Omit<Table, "joined">): Promise<Table["joined"]> {
  const { relation: own, foreignKeys, views, routines, partitions } = table;
  const family = [own, ...partitions.map(({ relation }) => relation)];
  const tied = [
    ...foreignKeys.flatMap((key) => [key.table, key.target]),
    ...views.flatMap(({ sources }) => (sources.some((each) => sameRelation(each, own)) ? sources : [])),
  ];
  const statements = routines
    .flatMap(({ body }) => body.split(";").map(namesInCode))
    .filter((names) => names.has(own.name));
  const isInCode = ({ schema, name }: Relation): boolean =>
    statements.some((names) => names.has(name) && ([own.schema, "public"].includes(schema) || names.has(schema)));
  const names = [...tied.map(({ name }) => name), ...statements.flatMap((each) => [...each])];
  if (names.length === 0) return [];
  const schemas = [own.schema, "public", ...tied.map(({ schema }) => schema), ...names];
  const found = await session.query<Table["joined"][number]>(COLUMNS, [[...new Set(names)], [...new Set(schemas)]]);
  return found.filter(
    ({ relation }) =>
      !family.some((each) => sameRelation(each, relation)) &&
      (tied.some((each) => sameRelation(each, relation)) || isInCode(relation)),
  );
}

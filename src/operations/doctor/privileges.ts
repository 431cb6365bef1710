import { isOnRows } from "../../plan/change-schema.js";
import type { Plan } from "../../plan/schema.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import { advice, type Finding, orFine, problem } from "./finding.js";

interface Role {
  readonly role: string;
  readonly database: string;
  readonly creates: boolean;
  readonly temporary: boolean;
  readonly monitors: boolean;
}

async function checkSchemas(q: Queryable, { role, database, creates }: Role): Promise<Finding[]> {
  const schemas = await q.query<{ name: string; owner: string | null; usable: boolean; stranger: string | null }>(
    `select name, nspowner::regrole::text as owner,
       has_schema_privilege(n.oid, 'usage') and has_schema_privilege(n.oid, 'create') as usable,
       (select min(relowner::regrole::text) from pg_class
        where relnamespace = n.oid and not pg_has_role(relowner, 'usage')) as stranger
     from unnest(array['bellows', 'bellows_queue']) name left join pg_namespace n on nspname = name`,
  );
  return schemas.flatMap(({ name, owner, usable, stranger }) => {
    if (owner === null) {
      const hint = `As an administrator: GRANT CREATE ON DATABASE ${database} TO ${role}; or: CREATE SCHEMA ${name} AUTHORIZATION ${role};`;
      return creates ? [] : [problem(`The role ${role} may not create the schema ${name}.`, hint)];
    }
    if (usable && stranger === null) return [];
    const other = stranger ?? owner;
    const hint = `Connect as ${other}, or as an administrator: GRANT ${other} TO ${role};`;
    return [problem(`The schema ${name} belongs to ${other}, whose rights the role ${role} lacks.`, hint)];
  });
}

async function checkTables(q: Queryable, { role }: Role, plans: ReadonlyMap<string, Plan>): Promise<Finding[]> {
  const wanted = [...plans].flatMap(([plan, { changes, schemas }]) =>
    changes.flatMap((change) => {
      // A data migration alters nothing, so it may do without ownership.
      if (!("table" in change) || !change.table || isOnRows(change) || (schemas && !change.schema)) return [];
      const { schema = null, table } = change;
      return [{ plan, schema, table, name: schema === null ? ident(table) : qualified({ schema, name: table }) }];
    }),
  );
  // to_regclass raises for a schema that the role may not use.
  const rows = await q.query<{ plan: string; table: string; owner: string }>(
    `select distinct plan, c.oid::regclass::text as table, relowner::regrole::text as owner
     from jsonb_to_recordset($1) as wanted (plan text, schema text, "table" text, name text)
     join pg_class c on c.oid = case when schema is null then to_regclass(name)::oid else (
       select c.oid from pg_class c join pg_namespace n on n.oid = relnamespace
       where nspname = schema and relname = "table") end
     where not pg_has_role(relowner, 'usage') order by 1, 2`,
    [JSON.stringify(wanted)],
  );
  return rows.map(({ plan, table, owner }) =>
    problem(
      `Plan ${plan} changes ${table}, which belongs to ${owner} and not to ${role}.`,
      `Connect as ${owner}, or as an administrator: GRANT ${owner} TO ${role};`,
    ),
  );
}

/** `plans` are those that are still to run. */
export async function checkPrivileges(q: Queryable, plans: ReadonlyMap<string, Plan>): Promise<Finding[]> {
  const [me] = await q.query<Role>(
    `select quote_ident(current_user) as role, quote_ident(current_database()) as database,
       has_database_privilege(current_database(), 'create') as creates,
       has_database_privilege(current_database(), 'temporary') as temporary,
       pg_has_role('pg_monitor', 'usage') as monitors`,
  );
  if (!me) return [];
  const { role, database } = me;
  const lacking = [...(await checkSchemas(q, me)), ...(await checkTables(q, me, plans))];
  if (!me.temporary) {
    const hint = `As an administrator: GRANT TEMPORARY ON DATABASE ${database} TO ${role};`;
    lacking.push(problem(`The role ${role} may not create the temporary tables that plans are tried on.`, hint));
  }
  const findings = orFine(lacking, `The role ${role} has the rights that Bellows needs.`);
  if (!me.monitors) {
    const message = "Without pg_monitor, a backfill cannot see replica lag or the archive's backlog.";
    findings.push(advice(message, `As an administrator: GRANT pg_monitor TO ${role};`));
  }
  return findings;
}

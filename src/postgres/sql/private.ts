// Default privileges give every new object away, so each that is ours alone takes its grants back.
import { dollarQuoted, literal } from "./quote.js";

/** `objects` is a query for the kind and name of each object, its owner and its privileges. */
function revokeAll(objects: string, condition = "true"): string {
  return `do ${dollarQuoted(`declare command text;
begin
  for command in select distinct format('revoke all on %s from %s', object, case grantee when 0 then 'public' else grantee::regrole::text end)
    from (${objects}) found (object, owner, acl), aclexplode(acl)
    where grantee <> owner and ${condition}
  loop execute command; end loop;
end`)}`;
}

const RELATIONS = "select 'table ' || oid::regclass, relowner, relacl from pg_class";
const ROUTINES =
  "select 'routine ' || oid::regprocedure, proowner, coalesce(proacl, acldefault('f', proowner)) from pg_proc";

/** Two sessions that create one schema, or revoke one grant, would collide. */
const turn = (schema: string): string => `pg_advisory_xact_lock(hashtext(${literal(schema)}))`;

function closeSchema(schema: string): string {
  return revokeAll(
    `select format('schema %I', nspname), nspowner, nspacl from pg_namespace where nspname = ${literal(schema)}`,
  );
}

/** Tables and sequences. A sequence can be set by its OID, without any right to its schema. */
export function closeRelations(...names: readonly string[]): string {
  return revokeAll(`${RELATIONS} where oid in (${names.map((name) => `${literal(name)}::regclass`).join(", ")})`);
}

/** Whoever may execute a trigger function can put it on a table of their own. */
export function closeRoutines(...signatures: readonly string[]): string {
  return revokeAll(
    `${ROUTINES} where oid in (${signatures.map((each) => `${literal(each)}::regprocedure`).join(", ")})`,
  );
}

/** Everything in a schema. Default privileges that were set for this very schema are meant, and stay. */
export function closeContents(schema: string): string {
  const schemaOid = `(select oid from pg_namespace where nspname = ${literal(schema)})`;
  const revoke = revokeAll(
    `${RELATIONS} where relnamespace = ${schemaOid} union all ${ROUTINES} where pronamespace = ${schemaOid}`,
    `owner = (select oid from pg_roles where rolname = current_user)
      and grantee not in (select (aclexplode(defaclacl)).grantee from pg_default_acl where defaclnamespace = ${schemaOid})`,
  );
  return `select ${turn(schema)}; ${revoke}`;
}

/** IF NOT EXISTS would need CREATE on the database even where an administrator has made the schema for us. */
export function createPrivateSchema(schema: string): string {
  return `do ${dollarQuoted(`begin
  perform ${turn(schema)};
  if exists (select from pg_namespace where nspname = ${literal(schema)}) then return; end if;
  create schema ${schema};
  ${closeSchema(schema)};
end`)}`;
}

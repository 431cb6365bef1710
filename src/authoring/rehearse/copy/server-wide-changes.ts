// Roles, databases, tablespaces and settings belong to a whole server, so a copy on the source's server shares them.
import { refusal } from "../../../errors.js";
import type { Plan } from "../../../plan/schema.js";
import { findNodes, loadParser, parseStatements, type Statement } from "../../../postgres/sql/parser.js";

const SERVER_WIDE =
  /^((Create|Alter|Drop|Grant)Role|Createdb|Dropdb|AlterDatabase|AlterSystem|(Create|Alter|Drop)(TableSpace|Subscription)|ReassignOwned|DropOwned)/;
const SHARED_OBJECTS = ["ROLE", "DATABASE", "TABLESPACE", "PARAMETER_ACL", "SUBSCRIPTION"].map(
  (kind) => `OBJECT_${kind}`,
);

function isServerWide({ node }: Statement): boolean {
  if ("CopyStmt" in node) return !node.CopyStmt.is_from && node.CopyStmt.filename !== undefined;
  const fields = Object.values(node).flatMap((statement: object) => Object.values(statement));
  return (
    Object.keys(node).some((kind) => SERVER_WIDE.test(kind)) || fields.some((field) => SHARED_OBJECTS.includes(field))
  );
}

function statementsOf(sql: string | undefined): Statement[] {
  try {
    return parseStatements(sql ?? "");
  } catch {
    // Compiling the plan reports it, and nothing of it runs.
    return [];
  }
}

export interface ServerWideChanges {
  /** The first statement that acts outside its database. */
  readonly statement: string | undefined;
  /** Some statement runs code, which may. */
  readonly isOpaque: boolean;
}

export async function findServerWideChanges(plans: readonly Plan[]): Promise<ServerWideChanges> {
  await loadParser();
  const statements = plans
    .flatMap(({ changes }) => changes)
    .flatMap((change) => (change.op === "sql" ? [change.up, change.down].flatMap(statementsOf) : []));
  const nodes = statements.map(({ node }) => node);
  return {
    // Its first words only: the rest may hold a password.
    statement: statements.find(isServerWide)?.text.split(/\s+/).slice(0, 3).join(" "),
    isOpaque: findNodes(nodes, "DoStmt").length + findNodes(nodes, "CallStmt").length > 0,
  };
}

export function requireContained({ statement }: ServerWideChanges): void {
  if (statement === undefined) return;
  const message = `A plan runs "${statement} …", which would act on the whole server and not only on the copy.`;
  throw refusal(message, "Rehearse it with --embedded.");
}

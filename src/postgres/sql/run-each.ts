import { dollarQuoted } from "./quote.js";

/** A statement that runs those which a query of the catalog gives, so that it acts on what is there at that moment. */
export function runEach(statements: string): string {
  return `do ${dollarQuoted(`declare command text;
begin
  for command in ${statements}
  loop execute command; end loop;
end`)}`;
}

/** The statement, which does nothing if what it names has been dropped meanwhile. */
export function ifStillThere(statement: string): string {
  return `do ${dollarQuoted(`begin execute ${dollarQuoted(statement)};
exception when undefined_table or undefined_column or undefined_object or invalid_schema_name then null; end`)}`;
}

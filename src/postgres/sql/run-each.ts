import { dollarQuoted } from "./quote.js";

/** A statement that runs those which a query of the catalog gives, so that it acts on what is there at that moment. */
export function runEach(statements: string): string {
  return `do ${dollarQuoted(`declare command text;
begin
  for command in ${statements}
  loop execute command; end loop;
end`)}`;
}

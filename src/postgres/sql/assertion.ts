import { DRIFT_STATE } from "../../plan/step.js";
import { dollarQuoted, literal } from "./quote.js";

/** A statement that stops its transaction if `query` returns any `problem`. */
export function assertNoProblem(query: string, hint: string): string {
  return `do ${dollarQuoted(`declare problems text := (select string_agg(problem, ' ') from (${query}) found);
begin
  if problems is not null then
    raise exception using errcode = '${DRIFT_STATE}', message = problems, hint = ${literal(hint)};
  end if;
end`)}`;
}

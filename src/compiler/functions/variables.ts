// The variables of a PL/pgSQL function, and the rows that they hold as its statements go by.
import { nameOf, type Token } from "../../postgres/sql/parser.js";
import { either, type Row } from "../../postgres/sql/scope.js";
import { type Excerpt, wordOf } from "./excerpt.js";

export interface Variable {
  readonly name: string;
  /** Its type decides its fields, and not what is assigned to it. */
  readonly isTyped: boolean;
  /** A query's whole row is assigned to it, and not just the first column. */
  readonly isRecord: boolean;
  row: Row | undefined;
  /** The texts that it was given, the latest first. */
  texts: Excerpt[];
}

interface Fork {
  readonly before: ReadonlyMap<Variable, Row | undefined>;
  readonly ends: ReadonlyMap<Variable, Row | undefined>[];
  /** An earlier arm is always taken. */
  isSettled: boolean;
  isSkipped: boolean;
}

/** What a condition such as `tg_table_name = 'users'` comes to, in a trigger on `table`. Undefined for any other. */
function holdsFor(table: string, condition: readonly Token[]): boolean | undefined {
  const [subject, ...rest] = condition.filter(
    ({ text }) => !["(", ")", ",", "="].includes(text) && text.toLowerCase() !== "in",
  );
  if (!subject || !["tg_table_name", "tg_relname"].includes(nameOf(subject))) return undefined;
  const isNegated = ["<>", "!=", "not"].includes(wordOf(rest[0]));
  const names = rest.slice(Number(isNegated));
  if (names.some(({ kind }) => kind !== "string")) return undefined;
  return names.some(({ text }) => text === `'${table}'`) !== isNegated;
}

export class Variables {
  private readonly blocks = [new Map<string, Variable>()];
  private readonly forks: Fork[] = [];

  get(name: string): Variable | undefined {
    return this.blocks.findLast((block) => block.has(name))?.get(name);
  }

  set(name: string, variable: Variable): void {
    this.blocks.at(-1)?.set(name, variable);
  }

  /** The current statement never runs for the trigger's table. */
  get isSkipped(): boolean {
    return this.forks.some(({ isSkipped }) => isSkipped);
  }

  private rows(): Map<Variable, Row | undefined> {
    return new Map(this.blocks.flatMap((block) => [...block.values()].map((each) => [each, each.row] as const)));
  }

  block(): void {
    this.blocks.push(new Map());
  }

  end(): void {
    this.blocks.pop();
  }

  fork(): void {
    this.forks.push({ before: this.rows(), ends: [], isSettled: false, isSkipped: false });
  }

  /** `tables` are the names that TG_TABLE_NAME can have. */
  branch(condition: readonly Token[], tables: readonly string[]): void {
    const fork = this.forks.at(-1);
    if (!fork) return;
    fork.ends.push(this.rows());
    for (const [variable, row] of fork.before) variable.row = row;
    const outcomes = tables.map((table) => holdsFor(table, condition));
    const isAlways = (outcome: boolean): boolean => outcomes.length > 0 && outcomes.every((each) => each === outcome);
    fork.isSkipped = fork.isSettled || isAlways(false);
    fork.isSettled ||= isAlways(true);
  }

  join(): void {
    const { before, ends = [] } = this.forks.pop() ?? {};
    for (const [variable, earlier] of before ?? []) {
      const assigned = [...ends.map((end) => end.get(variable)), variable.row].filter((row) => row !== earlier);
      // With a single arm that assigns, the earlier row may live on.
      variable.row = either(assigned.length > 1 ? assigned : [...assigned, earlier]);
    }
  }
}

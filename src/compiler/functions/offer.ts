// The `sql` change that a refusal offers: each function and trigger as it is, with the references rewritten.
import type { Definition, TriggerUse } from "../../postgres/catalog/code-model.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { scaffoldName } from "../../postgres/sql/names.js";
import { nameOf, scan, splice, type Token } from "../../postgres/sql/parser.js";
import { display, ident, literal } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { wordOf } from "./excerpt.js";
import { type Edit, editsOf, type NewNames, spelled } from "./rewrite.js";
import { type Surveyed, useOf } from "./survey.js";

export class Offer {
  private readonly functions: { readonly up: string; readonly down: string }[] = [];
  private readonly copies: { readonly up: readonly string[]; readonly down: string }[] = [];
  /** With the function that it is to run, if that is another. */
  private readonly triggers = new Map<TriggerUse, string | undefined>();
  /** Why something is not in the change. */
  readonly left: string[] = [];
  /** What the change does that a reader would not expect. */
  readonly notes: string[] = [];

  constructor(
    private readonly draft: Draft,
    private readonly leaving: ReadonlySet<string>,
    private readonly names: NewNames,
  ) {}

  /** The renamed tables in what PostgreSQL printed, where each has its schema. */
  private tableEdits(tokens: readonly Token[]): Edit[] {
    return tokens.flatMap((token, at) => {
      const schema = tokens[at - 2];
      if (!schema || wordOf(tokens[at - 1]) !== "." || wordOf(tokens[at + 1]) === "(") return [];
      const { name } = this.draft.finalName({ schema: nameOf(schema), name: nameOf(token) });
      return name === nameOf(token) ? [] : [{ ...token, text: spelled(name) }];
    });
  }

  private rewritten({ statement, body }: Definition, edits: readonly Edit[], name?: string): string {
    const sql = statement ?? "";
    const tokens = scan(sql);
    const [old, text] = [tokens.at(-1), splice(body, edits)];
    const own = tokens[tokens.findIndex((token) => token.text === "(") - 1];
    const tag = /^\$[^$]*\$/.exec(old?.text ?? "")?.[0] ?? "$$";
    const renamed = name && own ? [{ ...own, text: spelled(name) }] : [];
    return splice(sql, [
      ...this.tableEdits(tokens),
      ...renamed,
      ...(old ? [{ ...old, text: tag + text + tag }] : []),
    ]).trim();
  }

  private isReplaceable({ name, statement, enabled }: TriggerUse): boolean {
    // CREATE OR REPLACE cannot make a constraint trigger, and would enable any other.
    const isPlain = statement?.startsWith("CREATE TRIGGER") === true && enabled === "O";
    if (!isPlain) this.left.push(`Drop the trigger ${name} and make it again by hand.`);
    return isPlain;
  }

  addTrigger(trigger: TriggerUse): void {
    if (!this.triggers.has(trigger) && this.isReplaceable(trigger)) this.triggers.set(trigger, undefined);
  }

  addFunction({ routine, alone, handed }: Surveyed): void {
    const { signature, statement, owner, schema } = routine;
    const skip = (why: string): void => void this.left.push(`${signature} ${why}.`);
    const own = editsOf(alone, this.leaving, this.names);
    const variants = [...handed].map(([by, reading]) => ({ by, edits: editsOf(reading, this.leaving, this.names) }));
    const distinct = new Set(variants.map(({ edits }) => JSON.stringify(edits)));
    if (statement === null) skip("is made by the plan itself: correct it there");
    else if (!routine.owned) skip(`belongs to the role ${owner}: connect as a member of that role`);
    else if (!own || variants.some(({ edits }) => !edits)) skip("has to be rewritten by hand");
    else if (distinct.size <= 1)
      this.functions.push({ up: this.rewritten(routine, variants[0]?.edits ?? own), down: statement.trim() });
    else if (routine.returns.type !== "trigger")
      skip("is also handed other rows: give this table a function of its own");
    else {
      if (own.length > 0) this.functions.push({ up: this.rewritten(routine, own), down: statement.trim() });
      const made = new Set<string>();
      for (const { by, edits = [] } of variants) {
        if (typeof by === "string" || JSON.stringify(edits) === JSON.stringify(own) || !this.isReplaceable(by))
          continue;
        const wanted = `${routine.name}_${this.draft.finalName(by.table).name}`;
        const isFree =
          Buffer.byteLength(wanted) < 64 &&
          by.table.schema === schema &&
          !this.draft.catalog.code.routines.some(({ name }) => name === wanted);
        const name = isFree ? wanted : scaffoldName("for", routine.name, [display(by.table)]).replace("_bellows_", "");
        const copy = `${spelled(schema)}.${spelled(name)}`;
        this.triggers.set(by, copy);
        if (made.has(copy)) continue;
        made.add(copy);
        const handOver = / SECURITY DEFINER\b/.test(statement)
          ? [`ALTER FUNCTION ${copy}() OWNER TO ${ident(owner)}`]
          : [];
        // Without OR REPLACE, so that it cannot overwrite a function that has this name.
        const create = this.rewritten(routine, edits, name).replace("CREATE OR REPLACE", "CREATE");
        this.copies.push({ up: [create, ...handOver], down: `DROP FUNCTION ${copy}()` });
        this.notes.push(`Other tables use ${signature} too, so ${display(by.table)} gets a copy of it, ${copy}().`);
      }
    }
  }

  private trigger(
    { table: relation, statement }: TriggerUse,
    routine: string | undefined,
  ): { up: string; down: string } {
    const down = (statement ?? "").replace("CREATE", "CREATE OR REPLACE");
    const table = this.draft.tables.find((each) => each.includes(relation) || sameRelation(each.final, relation));
    const tokens = scan(down);
    const [on, call] = [
      tokens.findIndex(({ text }) => text === "ON"),
      tokens.findLastIndex(({ text }) => text === "FUNCTION"),
    ];
    const edits = tokens.flatMap((token, at): Edit[] => {
      const isArgument = at > call && token.kind === "string";
      const isListed = at < on && ["OF", ","].includes(tokens[at - 1]?.text ?? "");
      const isField = wordOf(tokens[at - 1]) === "." && ["new", "old"].includes(wordOf(tokens[at - 2]));
      const name = isArgument ? token.text.slice(1, -1).replaceAll("''", "'") : nameOf(token);
      const to = table && (isArgument || isListed || isField) ? this.names.get(useOf(table, name)) : undefined;
      return to === undefined ? [] : [{ ...token, text: isArgument ? literal(to) : spelled(to) }];
    });
    const [start, end] = [
      tokens[call + 1]?.start ?? 0,
      tokens.find((token, at) => at > call && token.text === "(")?.start ?? 0,
    ];
    return {
      up: splice(down, [...edits, ...this.tableEdits(tokens), ...(routine ? [{ start, end, text: routine }] : [])]),
      down,
    };
  }

  /** As JSON, which a plan in any format can hold. */
  get change(): string | undefined {
    const triggers = [...this.triggers].map(([trigger, routine]) => this.trigger(trigger, routine));
    const up = [...this.functions, ...this.copies, ...triggers].flatMap((each) => each.up);
    const down = [...this.functions, ...triggers, ...this.copies].map((each) => each.down);
    if (up.length === 0) return undefined;
    return JSON.stringify({ op: "sql", phase: "switch-reads", up: up.join(";\n"), down: down.join(";\n") }, null, 2);
  }
}

// What a name in a statement can stand for.

/** A column that a FROM item offers. `use` is set if it is a column of the old shape. */
export interface Offered {
  readonly name: string;
  readonly use?: string;
  readonly isGenerated?: boolean;
}

/** A table, subquery, CTE or function in a FROM list. */
export interface Source {
  readonly name: string;
  readonly columns: readonly Offered[];
  /** It may have columns that are not listed. */
  readonly open: boolean;
  /** Set for a table that has old columns. */
  readonly label?: string;
}

export type Output = Pick<Source, "columns" | "open">;

export const UNKNOWN_OUTPUT: Output = { columns: [], open: true };

export class Scope {
  readonly sources: Source[] = [];
  readonly ctes = new Map<string, Output>();

  constructor(readonly outer?: Scope) {}

  /** This scope and those around it, innermost first. */
  get chain(): Scope[] {
    return [this, ...(this.outer?.chain ?? [])];
  }

  /** What a subquery in FROM sees, unless it is LATERAL. */
  withoutSources(): Scope {
    const scope = new Scope(this.outer);
    for (const [name, output] of this.ctes) scope.ctes.set(name, output);
    return scope;
  }

  cte(name: string): Output | undefined {
    return this.chain.find(({ ctes }) => ctes.has(name))?.ctes.get(name);
  }

  source(name: string): Source | undefined {
    return this.chain.flatMap(({ sources }) => sources).find((source) => source.name === name);
  }

  /** The columns that a bare name stands for: those of the innermost scope that has any. */
  columns(name: string): Offered[] {
    const here = this.sources.flatMap(({ columns }) => columns.filter((column) => column.name === name));
    return here.length > 0 ? here : (this.outer?.columns(name) ?? []);
  }
}

/** Applies a list of column aliases, which takes columns by their places. */
export function renamed({ columns, open }: Output, names: readonly string[]): Output {
  return { columns: [...names.map((name) => ({ name })), ...columns.slice(names.length)], open };
}

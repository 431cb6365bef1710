// What a name in a statement can stand for.

/** A column that a FROM item offers, or a variable. `use` is set if it is a column of the old shape. */
export interface Offered {
  readonly name: string;
  readonly use?: string | undefined;
  readonly isGenerated?: boolean;
  /** For a column that has this name only through the plan: the `use` of its old one. */
  readonly renames?: string | undefined;
  /** Its value, if that is a row. */
  readonly row?: Row | undefined;
  /** Set for a query's column that is called after the one that it reads. Notes that something relies on that name. */
  readonly keepName?: (() => void) | undefined;
}

export interface Output {
  readonly columns: readonly Offered[];
  /** It may have columns that are not listed. */
  readonly open: boolean;
  /** The labels of the tables of which it has every column, however many those are. */
  readonly spreads?: readonly string[] | undefined;
}

/** A value with named fields. An array of rows counts as one of them. */
export interface Row extends Output {
  /** Set for the row of a table that has old columns. */
  readonly label?: string | undefined;
  /** The fields are the keys of a JSON object or an hstore. */
  readonly isJson?: boolean;
}

/** A table, subquery, CTE or function in a FROM list. */
export interface Source extends Row {
  readonly name: string;
  /** Set if it goes by the name of a table of the old shape. */
  readonly use?: string | undefined;
}

/** A column of one FROM item. */
export interface Owned {
  readonly owner: Source;
  readonly use: string | undefined;
}

/** Where a statement names something of the old shape. The tree lacks some positions, so it is a way to find the token. */
export interface Site {
  readonly use: string;
  readonly name: string;
  /** A `field` follows parentheses or a subscript. An `implied` name has no word of its own that could be changed. */
  form: "word" | "field" | "string" | "using" | "implied";
  /** It names a table that the statement reads or writes. */
  readonly isRange?: boolean;
  /** The search starts here, and passes over `skip` matches. */
  readonly at: number;
  readonly skip?: number;
  /** For a bare column name, the FROM items that offer it. USING makes one column of several. */
  readonly owners?: readonly Owned[];
  /** The start of the output column that is called after it, if something relies on that name. */
  outputAt?: number;
}

export const UNKNOWN_OUTPUT: Output = { columns: [], open: true };

export class Scope {
  readonly sources: Source[] = [];
  readonly ctes = new Map<string, Output>();
  /** The old columns that its joins name in USING. */
  readonly usings: Site[] = [];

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

  /** The FROM items whose column a bare name stands for: those of the innermost scope that has any. */
  owners(name: string): Source[] {
    const here = this.sources.filter((source) => fieldsOf(source, name).length > 0);
    return here.length > 0 ? here : (this.outer?.owners(name) ?? []);
  }
}

export const fieldsOf = (row: Output | undefined, name: string): Offered[] =>
  row?.columns.filter((column) => column.name === name) ?? [];

export const ownedBy = (owners: readonly Source[], name: string): Owned[] =>
  owners.map((owner) => ({ owner, use: fieldsOf(owner, name)[0]?.use }));

/** Applies a list of column aliases, which takes columns by their places. */
export function renamed({ columns, open, spreads }: Output, names: readonly string[]): Output {
  const aliases = names.map((name, at) => ({ name, row: columns[at]?.row }));
  return { columns: [...aliases, ...columns.slice(names.length)], open, spreads };
}

export function merged(outputs: readonly Output[]): Output {
  return {
    columns: outputs.flatMap(({ columns }) => columns),
    open: outputs.some(({ open }) => open),
    spreads: outputs.flatMap(({ spreads = [] }) => spreads),
  };
}

/** A value that is one of several rows, depending on what happens at run time. */
export function either(rows: readonly (Row | undefined)[]): Row | undefined {
  const known = [...new Set(rows)].filter((row) => row !== undefined);
  const [first] = known;
  if (known.every(({ label, isJson }) => label && label === first?.label && isJson === first.isJson)) return first;
  return known.length === 1 ? first : { ...merged(known), isJson: known.some(({ isJson }) => isJson) };
}

/** Notes that the names of its columns are relied on. */
export function keepNames<Kept extends Output>(output: Kept): Kept {
  for (const { keepName } of output.columns) keepName?.();
  return output;
}

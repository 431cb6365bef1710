// The one table that every client uses, before and after the plan.
export type Release = "old" | "new";

/** What both releases know of a user, whatever they call it. */
export interface User {
  email: string;
  role: string;
  bio: string | null;
  visits: number;
}
export type NewUser = Pick<User, "email"> & Partial<User>;

export const DEFAULTS = { role: "member", bio: "none", visits: 0 };

const RENAMED = { email: "login", role: "kind", bio: "about" };

export const CHANGES = [
  ...Object.entries(RENAMED).map(([from, to]) => ({ op: "renameColumn", table: "users", from, to })),
  { op: "changeColumnType", table: "users", column: "visits", type: "bigint" },
  // All three are required. The last has a default.
  { op: "dropColumn", table: "users", column: "nickname", down: "'unknown'" },
  { op: "dropColumn", table: "users", column: "team", down: "'staff'" },
  { op: "dropColumn", table: "users", column: "theme" },
];

/** Translates between a `User` and the model of one release. */
export function modelOf(release: Release) {
  const name = (field: string): string => (release === "new" && RENAMED[field]) || field;
  const values = (user: Partial<User>) =>
    Object.fromEntries(Object.entries(user).map(([field, value]) => [name(field), value]));
  return {
    name,
    key: name("email"),
    values,
    /** With the required columns that only the old release knows. */
    whole: (user: NewUser) => ({ ...values(user), ...(release === "old" && { nickname: "nick", team: "sales" }) }),
    user: (row): User => ({
      email: row[name("email")],
      role: row[name("role")],
      bio: row[name("bio")],
      visits: Number(row.visits),
    }),
  };
}

/** One release of an application. Each method uses the ORM's usual call, and no SQL of its own. */
export interface Client {
  /** Returns what the ORM says that it stored. */
  create(user: NewUser): Promise<User>;
  createMany(users: NewUser[]): Promise<unknown>;
  update(email: string, values: Partial<User>): Promise<unknown>;
  /** On the unique column that the plan renames. */
  upsert(user: User): Promise<unknown>;
  visit(email: string): Promise<unknown>;
  read(email: string): Promise<User>;
}

export interface Orm {
  /** Creates the table from the old model. */
  createSchema(url: string): Promise<unknown>;
  connect(url: string, release: Release): Promise<Client>;
}

import { eq } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { bigint, bigserial, integer, pgTable, serial, text } from "drizzle-orm/pg-core";
import pg from "pg";
import { columns, created, isOld, serve, values } from "./serve.mjs";

function oldSchema() {
  const accounts = pgTable("accounts", {
    id: serial().primaryKey(),
    email: text().notNull().unique(),
    status: text().notNull().default("open"),
    dollars: integer().notNull(),
    nickname: text().notNull(),
    visits: integer().notNull().default(1),
  });
  return { accounts, orders: pgTable("orders", { id: serial(), accountId: integer("account_id") }) };
}

function newSchema() {
  const accounts = pgTable("accounts", {
    id: bigserial({ mode: "number" }).primaryKey(),
    login: text().notNull().unique("accounts_email_key"),
    state: text().notNull().default("open"),
    cents: bigint({ mode: "number" }).notNull(),
    visits: bigint({ mode: "number" }).notNull().default(1),
  });
  return { accounts, orders: pgTable("orders", { id: serial(), accountId: bigint("account_id", { mode: "number" }) }) };
}

const { accounts, orders } = isOld ? oldSchema() : newSchema();
const db = drizzle(new pg.Pool());
const find = async (db, id) => (await db.select().from(accounts).where(eq(accounts.id, id)))[0];

await serve({
  create: async (login, cents) => created((await db.insert(accounts).values(columns(login, cents)).returning())[0]),
  read: async (id) => values(await find(db, id)),
  save: (id, login, state, cents, visits) =>
    db.transaction(async (tx) => {
      const row = { ...(await find(tx, id)), ...columns(login, cents, state), visits };
      await tx.update(accounts).set(row).where(eq(accounts.id, id));
    }),
  order: async (id) => [(await db.insert(orders).values({ accountId: id }).returning())[0].id],
});

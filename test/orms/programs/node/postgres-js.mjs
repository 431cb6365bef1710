import postgres from "postgres";
import { columns, created, followsGuide, serve, values } from "./serve.mjs";

const sql = followsGuide ? postgres({ prepare: false }) : postgres();

await serve({
  async create(login, cents) {
    const [row] = await sql`insert into accounts ${sql(columns(login, cents))} returning *`;
    return created(row);
  },
  async read(id) {
    const [row] = await sql`select * from accounts where id = ${id}`;
    return values(row);
  },
  // Writes back every column that it loaded, those of the other release and of Bellows too.
  save: (id, login, state, cents, visits) =>
    sql.begin(async (sql) => {
      const [row] = await sql`select * from accounts where id = ${id}`;
      await sql`update accounts set ${sql({ ...row, ...columns(login, cents, state), visits })} where id = ${id}`;
    }),
  async order(id) {
    const [row] = await sql`insert into orders (account_id) values (${id}) returning *`;
    return [row.id];
  },
});

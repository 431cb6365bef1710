// An instance of an application: `node application.mjs COLUMN FIRST_ID [read-only]`. It uses one name for one column.
// It prints "ready" after its first round, and on SIGTERM its errors and the last value that it wrote to each row.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";

const [column, firstId, readOnly] = process.argv.slice(2);
const client = new pg.Client(process.env.DATABASE_URL);
await client.connect();
let stopping = false;
process.on("SIGTERM", () => {
  stopping = true;
});

const errors = [];
const written = {};

async function write(id, value) {
  await client.query(`insert into users (id, ${column}) values ($1, 'draft')`, [id]);
  await client.query(`update users set ${column} = $2 where id = $1`, [id, value]);
  written[id] = value;
}

for (let round = 0; !stopping; round++) {
  const id = Number(firstId) + round;
  try {
    if (!readOnly) await write(id, `${column} ${id}`);
    const { rows } = await client.query(`select ${column} as value from users where id = $1`, [readOnly ? 1 : id]);
    if (rows[0]?.value !== (readOnly ? "user 1" : written[id])) errors.push(`Row ${id} reads ${rows[0]?.value}`);
  } catch (error) {
    errors.push(error.message);
  }
  if (round === 0) console.log("ready");
  await sleep(10);
}
await client.end();
console.log(JSON.stringify({ errors, written }));

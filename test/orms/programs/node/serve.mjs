import { createInterface } from "node:readline";

export const isOld = process.argv[2] === "old";
export const followsGuide = process.argv[3] === "guide";

/** The columns of this release for what a request gives. */
export const columns = (login, cents, state) =>
  isOld
    ? { email: login, dollars: cents / 100, nickname: "nick", ...(state && { status: state }) }
    : { login, cents: Number(cents), ...(state && { state }) };

export const values = (row) =>
  isOld ? [row.email, row.status, row.dollars * 100, row.visits] : [row.login, row.state, row.cents, row.visits];

export const created = (row) => [row.id, isOld ? row.status : row.state, row.visits];

export async function serve(requests) {
  for await (const line of createInterface(process.stdin)) {
    const [name, ...words] = line.split(" ");
    try {
      console.log(["ok", ...((await requests[name](...words)) ?? [])].join(" "));
    } catch (thrown) {
      const error = thrown.cause ?? thrown;
      const constraint = error.constraint ?? error.constraint_name;
      console.log(constraint ? `refused ${constraint}` : `error ${error.code} ${error.message}`);
    }
  }
  process.exit();
}

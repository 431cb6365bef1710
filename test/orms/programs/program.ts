// A program is one release of a small application, written with one client. Its arguments are `old` or `new`, and then
// `guide` for the set-up of the client's guide or `bare` for the client's defaults. It answers each line with a line:
//
//   create LOGIN CENTS                 ok ID STATE VISITS           the last two come from the column's default
//   read ID                            ok LOGIN STATE CENTS VISITS
//   save ID LOGIN STATE CENTS VISITS   ok                           loads and saves the account in one transaction
//   order ID                           ok ORDER_ID
//
// A violation is `refused CONSTRAINT`, and any other failure is `error SQLSTATE MESSAGE`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import type { Release } from "../users.js";

export type SetUp = "guide" | "bare";

export interface Program {
  /** The folder beside this file in which `command` runs. */
  folder: string;
  command: string[];
}

export type Ask = (...words: (string | number)[]) => Promise<string[]>;

export const folderOf = ({ folder }: Program) => join(import.meta.dirname, folder);

/** Starts the program, and kills it when the test ends. It sees no database but the one in `url`. */
export function startProgram(program: Program, url: string, release: Release, setUp: SetUp): Ask {
  const { hostname, port, username, password, pathname } = new URL(url);
  const inherited = Object.entries(process.env).filter(([name]) => !/^(PG|DATABASE_URL$)/.test(name));
  const [command, ...args] = program.command;
  const child = spawn(command, [...args, release, setUp], {
    cwd: folderOf(program),
    env: {
      ...Object.fromEntries(inherited),
      PGHOST: hostname,
      PGPORT: port,
      PGUSER: username,
      PGPASSWORD: password,
      PGDATABASE: pathname.slice(1),
    },
  });
  let stderr = "";
  child.stderr.on("data", (text) => (stderr += text));
  child.stdin.on("error", () => {});
  const ended = once(child, "close").catch((error: Error) => (stderr += error.message));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });

  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (...words) => {
    child.stdin.write(`${words.join(" ")}\n`);
    const { done, value } = await lines.next();
    if (!done) return value.trim().split(" ");
    await ended;
    throw new Error(`${program.command.join(" ")} ended:\n${stderr.slice(0, 2000)}`);
  };
}

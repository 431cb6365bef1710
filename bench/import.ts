// Times `bellows check` and `bellows import` on files of two sizes, and gives their peak memory. Run `npm run build` first.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const SIZES = [500_000, 5_000_000];
const LIMIT_MS = 120_000;

interface Shape {
  readonly head?: string;
  readonly part: (at: number) => string;
  readonly tail?: string;
}

const SHAPES: Readonly<Record<string, Shape>> = {
  schema: {
    part: (at) => `create table t${at} (id bigint primary key, name text not null, made timestamptz default now());
      alter table old${at} add column note text; create index old${at}_note on old${at} (note);\n`,
  },
  "one-table": { part: (at) => `alter table users add column c${at} integer not null default 0;\n` },
  hazards: { part: (at) => `create index on t${at} (a); alter table t${at} drop column b;\n` },
  inserts: { part: (at) => `insert into cities (id, name, size) values (${at}, 'City ${at}', ${at % 97});\n` },
  "one-insert": {
    head: "insert into cities (id, name, size) values\n",
    part: (at) => `(${at}, 'City ${at}', ${at % 97}),\n`,
    tail: "(-1, '', 0);",
  },
  "ecto-log": {
    part: (at) => `[debug] QUERY OK db=1ms\nINSERT INTO "cities" ("id","about") VALUES ($1,$2) [${at}, %{size: 1}]\n`,
  },
};

function textOf({ head = "", part, tail = "" }: Shape, bytes: number): string {
  let text = head;
  for (let at = 0; text.length < bytes; at++) text += part(at);
  return text + tail;
}

const cli = join(import.meta.dirname, "../dist/cli/main.js");
const cwd = mkdtempSync(join(tmpdir(), "bellows-import-"));
const REPORT_PEAK = `process.on("exit", () => require("node:fs").writeSync(3, String(process.resourceUsage().maxRSS)));`;

function measure(args: readonly string[]): { seconds: number; words: string } {
  const began = performance.now();
  const { status, output } = spawnSync(process.execPath, ["--require", "./peak.cjs", cli, ...args], {
    cwd,
    stdio: ["ignore", "ignore", "ignore", "pipe"],
    timeout: LIMIT_MS,
  });
  const seconds = (performance.now() - began) / 1000;
  const end = status === null ? "stopped" : `${Math.round(Number(String(output[3])) / 1024)} MB, exit ${status}`;
  return { seconds, words: `${seconds.toFixed(1)} s, ${end}` };
}

// Arguments pick commands and shapes by name.
const wanted = (names: readonly string[]): readonly string[] => {
  const picked = names.filter((name) => process.argv.includes(name));
  return picked.length > 0 ? picked : names;
};

try {
  writeFileSync(join(cwd, "peak.cjs"), REPORT_PEAK);
  console.log("A plan holds at most 1 MiB, so `import` ends a larger one with exit 2, after all its work.");
  for (const [name, shape] of Object.entries(SHAPES)) {
    if (!wanted(Object.keys(SHAPES)).includes(name)) continue;
    for (const bytes of SIZES) writeFileSync(join(cwd, `${bytes}.sql`), textOf(shape, bytes));
    for (const command of wanted(["check", "import"])) {
      const flag = command === "check" ? "--offline" : "--stdout";
      const [small, large] = SIZES.map((bytes) => measure([command, `${bytes}.sql`, flag]));
      const ratio = (large?.seconds ?? 0) / (small?.seconds ?? 1);
      console.log(`${command} ${name}: 0.5 MB in ${small?.words}; 5 MB in ${large?.words}; ${ratio.toFixed(1)} times`);
    }
  }
} finally {
  rmSync(cwd, { recursive: true });
}

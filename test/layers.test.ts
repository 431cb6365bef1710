import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { expect, test } from "vitest";
import { ROUTINE_NAMES } from "../src/store/routines/install.js";

const SOURCE = join(import.meta.dirname, "../src");

/** Each may import only from those before it. */
const LAYERS = `errors.ts logger.ts spelling.ts duration.ts notify-options.ts config.ts
  plan postgres compiler store backfill engine operations authoring bellows.ts cli index.ts`.split(/\s+/);

const imports = new Map(
  readdirSync(SOURCE, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => {
      const found = readFileSync(join(SOURCE, file), "utf8").matchAll(/(?:from |import\()"(\.[^"]*)\.js"/g);
      return [file, [...found].map(([, path]) => join(dirname(file), `${path}.ts`))];
    }),
);

test("imports run one way between folders", () => {
  const layerOf = (file) => LAYERS.indexOf(file.split(sep)[0]);
  expect([...imports.keys()].filter((file) => layerOf(file) < 0)).toEqual([]);
  const upward = [...imports].flatMap(([file, targets]) =>
    targets.filter((target) => layerOf(target) > layerOf(file)).map((target) => `${file} imports ${target}`),
  );
  expect(upward).toEqual([]);
});

// The linter lets circles of types and of late imports pass.
test("no file is in an import circle", () => {
  const left = new Map(imports);
  for (let size = -1; size !== left.size; ) {
    size = left.size;
    for (const [file, targets] of left) if (!targets.some((target) => left.has(target))) left.delete(file);
  }
  expect([...left.keys()]).toEqual([]);
});

test("only the store names its tables and calls its routines", () => {
  const read = (file) => readFileSync(join(SOURCE, file), "utf8");
  const isInStore = (file) => file.split(sep)[0] === "store";
  const store = [...imports.keys()].filter(isInStore).map(read).join("\n");
  const tables = store.match(/(?<=create table (if not exists )?bellows\.)\w+/g);
  expect(tables).toEqual(expect.arrayContaining(["migrations", "plans", "walk_ranges"]));
  const ours = new RegExp(`\\bbellows"?\\."?((${tables.join("|")})\\b|(${ROUTINE_NAMES.join("|")})\\()`, "gi");
  const others = [...imports.keys()].filter((file) => !isInStore(file));
  expect(others.flatMap((file) => (read(file).match(ours) ?? []).map((name) => `${file} names ${name}`))).toEqual([]);
});

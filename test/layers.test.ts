import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { expect, test } from "vitest";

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

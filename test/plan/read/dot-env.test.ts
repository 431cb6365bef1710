// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are lines of .env
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { loadDotEnv } from "../../../src/plan/read/dot-env.js";
import { tempFolder } from "../../support/folder.js";

const load = (text) => loadDotEnv(join(tempFolder({ ".env": text }), ".env"));

beforeEach(() => {
  for (const name of ["X", "A", "B", "UNSET", "word"]) vi.stubEnv(name, undefined);
  vi.stubEnv("OUTER", "o$&${OUTER}\\");
  vi.stubEnv("_", "/usr/bin/node");
});
afterEach(() => void vi.unstubAllEnvs());

test.each([
  ['A=app\nX="postgres://${A}@h/$A"', "postgres://app@h/app"],
  ["X=${A}\nA=${B}1\nB=2", "21"],
  ["A=\nX=<${A}>", "<>"],
  ["A=a\nX=${UNSET:-${A}}${A:-b}${A:+c}${UNSET:+d}", "aac"],
  ["OUTER=file\nA=a\nX=${OUTER}${A}", "o$&${OUTER}\\a"],
  ["A=a\nB='p$A$$'\nX=:${B}@", ":p$A$$@"],
  ["A=a\nX=\\${A}\\$A", "${A}$A"],
  ["X=${A}x\nA=${X}a", "${X}ax"],
])("%j gives %j", async (text, value) => {
  await load(text);
  expect(process.env.X).toBe(value);
});

test.each(["pa$word", "pa$$word$", "$1$&$_", "${UNSET}", "${", "${a b}", "$(echo hi)", "$constructor", "$2b$10$X"])(
  "the password %s stays as it is",
  async (password) => {
    await load(`X=${password}`);
    expect(process.env.X).toBe(password);
  },
);

test("a value that keeps doubling is refused, and nothing is set", async () => {
  const lines = Array.from({ length: 40 }, (_, n) => `GROW${n + 1}=$GROW${n}$GROW${n}`);
  await expect(load(["X=1", "GROW0=x", ...lines].join("\n"))).rejects.toThrow("GROW21 expands to more than 1 MiB");
  expect(process.env.X).toBeUndefined();
});

import { createHash } from "node:crypto";
import {
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const ROOT = join(import.meta.dirname, "../..");
const CACHE = join(ROOT, "node_modules/.cache");
const compilerOptions = { target: "ES2023", module: "ESNext", verbatimModuleSyntax: true };

/** The path of a source's JavaScript. It is kept between runs, since compiling takes longer than most test files. */
function transpiled(fileName: string) {
  const source = readFileSync(join(ROOT, "src", fileName), "utf8");
  const kept = join(CACHE, "bellows-transpiled", createHash("sha256").update(source).digest("hex"));
  if (existsSync(kept)) return kept;
  const { outputText } = createRequire(import.meta.url)("typescript").transpileModule(source, { compilerOptions });
  writeFileSync(`${kept}.${process.pid}`, outputText);
  renameSync(`${kept}.${process.pid}`, kept);
  return kept;
}

/** Builds a private copy of the package, unchecked, where it finds our dependencies and no other run touches it. */
export function compilePackage() {
  mkdirSync(join(CACHE, "bellows-transpiled"), { recursive: true });
  const dir = mkdtempSync(join(CACHE, "bellows-test-"));
  copyFileSync(join(ROOT, "package.json"), join(dir, "package.json"));
  for (const fileName of readdirSync(join(ROOT, "src"), { recursive: true, encoding: "utf8" })) {
    if (!fileName.endsWith(".ts") || fileName.endsWith(".d.ts")) continue;
    const target = join(dir, "dist", fileName.replace(/\.ts$/, ".js"));
    mkdirSync(dirname(target), { recursive: true });
    copyFileSync(transpiled(fileName), target);
  }
  cpSync(join(ROOT, "src/operations/dashboard/static"), join(dir, "dist/operations/dashboard/static"), {
    recursive: true,
  });
  return dir;
}

import { copyFileSync, cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";

const ROOT = join(import.meta.dirname, "../..");
const compilerOptions = { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.ESNext, verbatimModuleSyntax: true };

/** Builds a private copy of the package, unchecked, where it finds our dependencies and no other run touches it. */
export function compilePackage() {
  const cache = join(ROOT, "node_modules/.cache");
  mkdirSync(cache, { recursive: true });
  const dir = mkdtempSync(join(cache, "bellows-test-"));
  copyFileSync(join(ROOT, "package.json"), join(dir, "package.json"));
  for (const fileName of readdirSync(join(ROOT, "src"), { recursive: true, encoding: "utf8" })) {
    if (!fileName.endsWith(".ts") || fileName.endsWith(".d.ts")) continue;
    const source = readFileSync(join(ROOT, "src", fileName), "utf8");
    const target = join(dir, "dist", fileName.replace(/\.ts$/, ".js"));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, ts.transpileModule(source, { fileName, compilerOptions }).outputText);
  }
  cpSync(join(ROOT, "src/ui/static"), join(dir, "dist/ui/static"), { recursive: true });
  return dir;
}

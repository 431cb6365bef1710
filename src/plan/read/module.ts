import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { createJiti } from "jiti";
import { BellowsError, messageOf } from "../../errors.js";
import { badFile, type UserFile } from "./bad-file.js";
import { decodeText } from "./text.js";

/** Why the nearest tsconfig.json cannot be read, as when the package that it extends is left out of production. */
function tsconfigFault(filename: string): string | undefined {
  try {
    createJiti(filename, { fsCache: false, tsconfigPaths: true });
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** Runs TypeScript or JavaScript and returns its default export. `api` is what it gets from "pg-bellows". */
export async function runModule(file: UserFile, source: string, api: object): Promise<unknown> {
  // The ending picks the language, and only in lower case.
  const filename = resolve(file.path).replace(/\.\w+$/, (ending) => ending.toLowerCase());
  const plain = createJiti(filename, { fsCache: false });
  const fault = tsconfigFault(filename);
  const jiti = createJiti(filename, {
    fsCache: false,
    // One tsconfig.json for all imports: with `true`, jiti would also read those that packages ship by accident.
    tsconfigPaths: fault === undefined && dirname(filename),
    // jiti takes the files that this one imports for UTF-8, whatever they hold.
    transform(options) {
      const path = options.filename ?? filename;
      const text = path === filename ? source : decodeText({ ...file, path }, readFileSync(path));
      return { code: plain.transform({ ...options, source: text }) };
    },
    moduleCache: false,
    interopDefault: true,
    // The package need not be installed beside the file.
    virtualModules: { "pg-bellows": api },
  });
  let exported: unknown;
  try {
    // Node's own loader would cache the file for good, and would not know the name above.
    exported = await jiti.evalModule(source, {
      filename,
      async: true,
      forceTranspile: true,
    });
  } catch (error) {
    if (error instanceof BellowsError) throw error;
    const problem = messageOf(error)
      .replace(/\nRequire stack:.*/s, "")
      .replace(/\s+/g, " ")
      .trim();
    const hint =
      fault !== undefined && problem.startsWith("Cannot find module")
        ? `Correct the import, or tsconfig.json, whose paths were not used: ${fault}`
        : "Correct the file and run the command again.";
    throw badFile(file, `does not run: ${problem}`, hint, error);
  }
  if (typeof exported !== "object" || exported === null) return exported;
  if (!Object.hasOwn(exported, "__esModule") && Object.keys(exported).length > 0) return { ...exported };
  if (Object.hasOwn(exported, "default") && "default" in exported) return exported.default;
  throw badFile(file, "has no default export.", "Put `export default` before its content.");
}

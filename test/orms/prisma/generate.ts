import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";

const CLI = join(import.meta.dirname, "../node_modules/prisma/build/index.js");

/** Generates a client for each release. Neither needs a native engine. */
export default async function generate() {
  const env = {
    ...process.env,
    CHECKPOINT_DISABLE: "1",
    // The CLI downloads its schema engine unless it is given one, though `generate` never runs it.
    PRISMA_SCHEMA_ENGINE_BINARY: join(import.meta.dirname, "no-engine.sh"),
  };
  await Promise.all(
    ["old.prisma", "new.prisma"].map((schema) =>
      promisify(execFile)(process.execPath, [CLI, "generate", "--no-hints", "--schema", schema], {
        cwd: import.meta.dirname,
        env,
      }),
    ),
  );
}

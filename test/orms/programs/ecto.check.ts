import { execFileSync, spawnSync } from "node:child_process";
import { beforeAll, describe } from "vitest";
import { folderOf } from "./program.js";
import { type Client, testClient } from "./scenario.js";

const ecto: Client = {
  guide: "Ecto",
  folder: "ecto",
  command: ["mix", "run", "--no-compile", "-e", "Shop.main(System.argv())", "--"],
  bare: { errors: ["0A000", "EncodeError"], lasting: [] },
};

const cwd = folderOf(ecto);
const installed = spawnSync("mix", ["deps.loadpaths"], { cwd, stdio: "ignore" }).status === 0;
if (!installed) {
  process.stderr.write(
    `Ecto is skipped: Elixir is missing, or \`mix deps.get\` in ${cwd} could not get its packages from Hex.\n`,
  );
}

describe.runIf(installed)("Ecto", () => {
  beforeAll(() => void execFileSync("mix", ["compile"], { cwd }));
  testClient(ecto);
});

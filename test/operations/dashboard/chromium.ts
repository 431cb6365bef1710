import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const onPath = (process.env.PATH ?? "").split(delimiter).flatMap((dir) => NAMES.map((name) => join(dir, name)));

/** A browser that `TEST_CHROMIUM` names must work. Without that, there may be none. */
export const executablePath = process.env.TEST_CHROMIUM || onPath.find((path) => existsSync(path));

/** A name for loopback that the browser does not trust as it does localhost. */
export const PLAIN_HOST = "ui.test";

export async function launch() {
  const { chromium } = await import("playwright-core");
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  return chromium.launch({
    executablePath,
    args: [...args, "--no-proxy-server", `--host-resolver-rules=MAP ${PLAIN_HOST} 127.0.0.1`],
  });
}

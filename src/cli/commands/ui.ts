import { once } from "node:events";
import type { Command } from "commander";
import { examples, filled, port } from "../arguments.js";
import type { Context } from "../context.js";
import { paint } from "../output.js";
import { stopSignal } from "../signals.js";

interface Flags {
  readonly port?: number;
  readonly host?: string;
  readonly token?: string;
  readonly allowHost?: string[];
}

export function ui(program: Command, context: Context): void {
  program
    .command("ui")
    .description("serve a live dashboard of the plans")
    .option("--port <n>", "the port, or 0 for a free one (default: 7432)", port)
    .option("--host <address>", "the address to listen on (default: 127.0.0.1)", filled)
    .option("--token <token>", "lets its holders approve, pause and resume (default: BELLOWS_UI_TOKEN)", filled)
    .option("--allow-host <names...>", "host names that it is reached by, as through a proxy")
    .addHelpText("after", examples("ui", 'ui --token "$SECRET"', "ui --host 0.0.0.0 --allow-host bellows.example.com"))
    .action(async (flags: Flags) => {
      const stopped = once(stopSignal(), "abort");
      await context.use(async (bellows) => {
        // Only now has `.env` been read.
        const token = flags.token ?? (process.env.BELLOWS_UI_TOKEN || undefined);
        const { url, readOnly } = await bellows.startDashboard({ ...flags, token, allowedHosts: flags.allowHost });
        context.output.result({ version: 1, url, readOnly }, () => [
          `The dashboard is at ${paint("bold", url)}`,
          readOnly
            ? "It is read-only. With --token or BELLOWS_UI_TOKEN, it can approve, pause and resume."
            : "Approve, pause and resume ask for the token.",
        ]);
        await stopped;
      });
    });
}

import type { Bellows } from "../bellows.js";
import type { Settings } from "../config.js";
import { BellowsError } from "../errors.js";
import type { Logger } from "../logger.js";
import { displayPath } from "../plan/read/bad-file.js";
import { loadConfig } from "../plan/read/config-file.js";
import { strayScripts } from "../plan/read/plans-folder.js";
import type { Output } from "./output.js";

export interface GlobalOptions {
  readonly databaseUrl?: string;
  readonly plansDir?: string;
  readonly lockTimeout?: number;
  readonly lockDeadline?: number;
  readonly subscribersReady?: boolean;
}

/** The driver reads anything else as a database's name on a host of its own invention. */
function checkUrl(url: string | undefined): void {
  if (url === undefined || /^(postgres(ql)?:\/\/|socket:|\/)/i.test(url)) return;
  const hint = "Write it as postgres://user@host:5432/database, in --database-url or DATABASE_URL.";
  throw new BellowsError("invalid_config", "The database URL does not start with postgres://.", hint);
}

/** What every command is given. */
export class Context {
  readonly output: Output;
  readonly options: () => GlobalOptions;
  /** For a command that prints its result and still fails. */
  exitCode = 0;

  constructor(output: Output, options: () => GlobalOptions) {
    this.output = output;
    this.options = options;
  }

  /** Flags, then the environment and `.env`, then the config file. */
  async settings(): Promise<Settings> {
    const flags = this.options();
    const config = await loadConfig();
    return {
      databaseUrl: flags.databaseUrl ?? config.databaseUrl,
      password: config.password,
      plansDir: flags.plansDir ?? config.plansDir,
      lockTimeoutMs: flags.lockTimeout ?? config.lockTimeoutMs,
      lockDeadlineMs: flags.lockDeadline ?? config.lockDeadlineMs,
      notify: config.notify,
    };
  }

  /** Lends the library to `work`, and closes it afterwards. */
  async use<Result>(work: (bellows: Bellows) => Promise<Result>, logger: Logger = this.output.logger): Promise<Result> {
    const settings = await this.settings();
    checkUrl(settings.databaseUrl);
    const [script, ...more] = (await strayScripts(settings.plansDir ?? "plans").catch(() => [])).map(displayPath);
    if (script !== undefined) {
      const others = more.length > 0 ? `, and so are ${more.length} more` : "";
      logger.warn(
        {},
        `${script} is SQL and no plan${others}, so Bellows does not run it. \`bellows import ${script}\` makes a plan of it.`,
      );
    }
    const library = await import("../bellows.js");
    const bellows = new library.Bellows({ ...settings, logger, subscribersReady: this.options().subscribersReady });
    try {
      return await work(bellows);
    } finally {
      await bellows.close();
    }
  }
}

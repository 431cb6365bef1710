import type { NotifyConfig, NotifyOptions } from "./notify-options.js";

/** A function is asked again for each new connection, so it can give a token that expires. */
export type Password = string | (() => string | Promise<string>);

export function isPassword(value: unknown): value is Password {
  return (typeof value === "string" && value !== "") || typeof value === "function";
}

/** What `bellows.config.ts` exports. Flags and the environment come first. */
export interface Config {
  readonly databaseUrl?: string | undefined;
  /** Replaces the password in the URL. */
  readonly password?: Password | undefined;
  /** Relative to the config file. */
  readonly plansDir?: string | undefined;
  /** The longest that one try for a lock may hold up the application, such as `100ms`. */
  readonly lockTimeout?: string | undefined;
  /** How long to keep trying for a lock, such as `5m`. */
  readonly lockDeadline?: string | undefined;
  /** Who is told when a plan reaches a gate, fails, is held back or is done. */
  readonly notify?: NotifyConfig | undefined;
}

/** Options for `new Bellows()`. */
export interface Settings {
  readonly databaseUrl: string | undefined;
  readonly password?: Password | undefined;
  readonly plansDir: string;
  readonly lockTimeoutMs: number | undefined;
  readonly lockDeadlineMs: number | undefined;
  readonly notify: NotifyOptions | undefined;
}

/** Gives `bellows.config.ts` its types. The config is validated when it is loaded. */
export function defineConfig(config: Config): Config {
  return config;
}

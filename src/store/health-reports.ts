export interface Signal {
  /** Only `holding` stops the work. `unknown` means that the signal could not be read. */
  readonly state: "ok" | "holding" | "unknown" | "off";
  readonly value: number | boolean | null;
  readonly limit: number | null;
  /** The finding in words. For `unknown`, what would make the signal readable. */
  readonly detail: string;
}

export interface Health {
  /** In milliseconds. */
  readonly replicaLag: Signal;
  readonly replicaLagBytes: Signal;
  /** In WAL files. */
  readonly archiveBacklog: Signal;
  readonly lockWaiters: Signal;
  readonly probe: Signal;
}

export interface Holding {
  /** ISO 8601. */
  readonly since: string;
  readonly reason: string;
}

/** The distinct findings of the signals that are in this state. */
export function findings(health: Health, state: Signal["state"]): string[] {
  const signals: Signal[] = Object.values(health);
  return [...new Set(signals.filter((signal) => signal.state === state).map(({ detail }) => detail))];
}

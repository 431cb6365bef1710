import os from "node:os";
import type { CheckOptions, CheckReport } from "./authoring/check/reports.js";
import type { RehearsalReport, RehearseOptions } from "./authoring/rehearse/reports.js";
import { isPassword, type Password } from "./config.js";
import type { ApproveOptions, WaitOptions } from "./engine/commands/approve.js";
import type { RollbackOptions } from "./engine/commands/rollback.js";
import { history, status } from "./engine/commands/status.js";
import type { TuneOptions } from "./engine/commands/tune.js";
import type { UpOptions } from "./engine/commands/up.js";
import { type WatchOptions, watch } from "./engine/commands/watch.js";
import type { Worker } from "./engine/commands/worker.js";
import type { Context } from "./engine/context.js";
import type { HistoryReport, PreviewReport, StatusReport, VerifyReport } from "./engine/reports.js";
import { BellowsError } from "./errors.js";
import { type Logger, silentLogger } from "./logger.js";
import type { NotifyOptions } from "./notify-options.js";
import type { Dashboard, DashboardOptions } from "./operations/dashboard/server.js";
import type { DoctorReport } from "./operations/doctor/reports.js";
import type { HookOptions, HookReport } from "./operations/hooks/reports.js";
import type { Listening, MonitoredWorker } from "./operations/monitoring/worker.js";
import { Notifications } from "./operations/notify/notifications.js";
import type { Gate } from "./plan/lifecycle.js";
import { Database } from "./postgres/connection/database.js";
import { toBellowsError } from "./postgres/connection/pg-error.js";

export interface BellowsOptions {
  /** Defaults to `DATABASE_URL`, then to the `PG*` variables. */
  readonly databaseUrl?: string;
  /** Replaces the password in the URL. A function is asked again for each new connection. */
  readonly password?: Password;
  /** Defaults to `plans`. */
  readonly plansDir?: string;
  /** Receives warnings. A pino logger fits. */
  readonly logger?: Logger;
  /** Who the audit trail names. Defaults to `user@host`. */
  readonly actor?: string;
  /** How long one try for a blocking lock may hold up the application. Defaults to 100. */
  readonly lockTimeoutMs?: number;
  /** How long a step keeps trying for its locks. Defaults to 60000. */
  readonly lockDeadlineMs?: number;
  /** Who is told when a plan reaches a gate, fails, is held back or is done. */
  readonly notify?: NotifyOptions;
  /** How long an approval watches for use of the old shape, at a gate without `quietFor`. Defaults to 3000; 0 does not look. */
  readonly watchMs?: number;
  /** The subscribers have been given the tables that `subscribers_not_ready` listed. */
  readonly subscribersReady?: boolean;
}

export interface WorkerOptions extends Listening {
  /** How many batches run at once. Defaults to 2. */
  readonly concurrency?: number;
  /** Stops by itself once no plan has needed it for this long. */
  readonly exitWhenIdleMs?: number;
}

export interface SchemaOptions {
  /** Only this schema of a plan that has `schemas`. */
  readonly schema?: string;
}

const DAY_MS = 86_400_000;

function within(name: string, value: number, least: number, most: number): number {
  if (value >= least && value <= most) return Math.ceil(value);
  throw new BellowsError("bad_usage", `${name} is ${value}.`, `Give a number from ${least} to ${most}.`);
}

function defaultActor(): string {
  try {
    return `${os.userInfo().username}@${os.hostname()}`;
  } catch {
    // A container can run under a user id that has no name.
    return os.hostname();
  }
}

/**
 * Runs plans against one database. It connects on first use, and every method throws only `BellowsError`.
 * A plan is named by its id, or by the name after its timestamp.
 */
export class Bellows {
  private readonly context: Context;
  private readonly databaseUrl: string | undefined;
  readonly #password: Password | undefined;
  private readonly notifications: Notifications;
  private readonly services = new Set<Worker | Dashboard>();
  private closed: Promise<void> | undefined;

  constructor(options: BellowsOptions = {}) {
    const logger = options.logger ?? silentLogger;
    this.databaseUrl = options.databaseUrl ?? process.env.DATABASE_URL;
    const { password } = options;
    if (password !== undefined && !isPassword(password))
      throw new BellowsError(
        "bad_usage",
        "The password option is empty, or is not text.",
        "Give text, or a function that returns it.",
      );
    this.#password = password;
    this.context = {
      // To PostgreSQL, a lock timeout of 0 means none at all.
      lockTimeoutMs: within("lockTimeoutMs", options.lockTimeoutMs ?? 100, 1, DAY_MS),
      lockDeadlineMs: within("lockDeadlineMs", options.lockDeadlineMs ?? 60_000, 0, 7 * DAY_MS),
      watchMs: within("watchMs", options.watchMs ?? 3000, 0, DAY_MS),
      db: new Database(this.databaseUrl, logger, options.subscribersReady, { password }),
      logger,
      plansDir: options.plansDir ?? "plans",
      actor: options.actor ?? defaultActor(),
      onStoreReady: () => this.notifications.subscribe(),
    };
    this.notifications = new Notifications(this.context.db, logger, options.notify);
  }

  /** Shows what `up` would do, and changes nothing. */
  plan(id?: string): Promise<PreviewReport> {
    return this.read(async (context) => (await import("./engine/commands/preview.js")).preview(context, id));
  }

  /** Finds the hazards in SQL files, or in the plans. It needs no database, and changes nothing. */
  check(options: CheckOptions = {}): Promise<CheckReport> {
    return this.read(async (context) => (await import("./authoring/check/check.js")).check(context, options));
  }

  /** Runs plans forward, back and forward on a throwaway copy. It never writes to this database. */
  rehearse(options: RehearseOptions = {}): Promise<RehearsalReport> {
    return this.run(async (context) =>
      (await import("./authoring/rehearse/rehearse.js")).rehearse(
        context,
        { url: this.databaseUrl, password: this.#password },
        options,
      ),
    );
  }

  /** Advances plans to their next gate or their end. */
  up(options: UpOptions = {}): Promise<StatusReport> {
    return this.advance(async (context) => (await import("./engine/commands/up.js")).up(context, options));
  }

  /** Takes plans back, as far as the next gate. One that is done is undone by its inverse. */
  rollback(options: RollbackOptions): Promise<StatusReport> {
    return this.advance(async (context) => (await import("./engine/commands/rollback.js")).rollback(context, options));
  }

  status(id?: string, { schema }: SchemaOptions = {}): Promise<StatusReport> {
    return this.read((context) => status(context, id, schema));
  }

  /** Reports each change of status until the signal, and returns the last. */
  watch(options: WatchOptions): Promise<StatusReport> {
    return this.read((context) =>
      watch(context, { ...options, intervalMs: within("intervalMs", options.intervalMs ?? 1000, 1, DAY_MS) }),
    );
  }

  /** Looks for what would stop or harm a plan, and changes nothing. */
  doctor(): Promise<DoctorReport> {
    return this.run(async (context) =>
      (await import("./operations/doctor/doctor.js")).doctor(context, this.notifications.options),
    );
  }

  history(id?: string): Promise<HistoryReport> {
    return this.read((context) => history(context, id));
  }

  /** Records an approval of the gate that the plan waits at, or throws `gate_closed`. The next `up` passes it. */
  approve(id: string, gate: Gate, options: ApproveOptions = {}): Promise<StatusReport> {
    return this.run(async (context) =>
      (await import("./engine/commands/approve.js")).approve(context, id, gate, options),
    );
  }

  /** Returns once the plan is at the gate or beyond it. It does not move the plan. */
  wait(id: string, options: WaitOptions = {}): Promise<StatusReport> {
    return this.read(async (context) => (await import("./engine/commands/approve.js")).wait(context, id, options));
  }

  /** Starts pending plans, and throws `release_too_new` or `release_too_old` unless this checkout's release can run. */
  preDeploy(options: HookOptions = {}): Promise<HookReport> {
    return this.advance(async (context) =>
      (await import("./operations/hooks/pre-deploy.js")).preDeploy(context, options),
    );
  }

  /** Records a finished rollout of this checkout, approves the gates that its plans' `app` attests, and advances. */
  postDeploy(options: HookOptions = {}): Promise<HookReport> {
    return this.advance(async (context) =>
      (await import("./operations/hooks/post-deploy.js")).postDeploy(context, options),
    );
  }

  pause(id: string): Promise<StatusReport> {
    return this.control(id, "pause");
  }

  /** Makes a paused plan runnable again, by `up` or a worker. */
  resume(id: string): Promise<StatusReport> {
    return this.control(id, "resume");
  }

  /** Makes a failed plan runnable again, by `up` or a worker. */
  retry(id: string, { schema }: SchemaOptions = {}): Promise<StatusReport> {
    return this.control(id, "retry", schema);
  }

  /** Changes the limits of a plan in flight. Each stays until its value in the plan's file changes. */
  tune(id: string, options: TuneOptions): Promise<StatusReport> {
    return this.run(async (context) => (await import("./engine/commands/tune.js")).tune(context, id, options));
  }

  /** Compares the old and the new shape in every row, and changes nothing. */
  verify(id: string, { schema }: SchemaOptions = {}): Promise<VerifyReport> {
    return this.read(async (context) => (await import("./engine/commands/verify.js")).verify(context, id, schema));
  }

  /** Runs backfills and carries their plans on to the next gate, until `stop` or `close`. */
  startWorker({ concurrency = 2, port, host, exitWhenIdleMs: idleMs }: WorkerOptions = {}): Promise<MonitoredWorker> {
    return this.run(async (context) => {
      const jobsAtOnce = within("concurrency", concurrency, 1, 64);
      const listening = { port: port === undefined ? port : within("port", port, 0, 65_535), host };
      const worker = await (await import("./operations/monitoring/worker.js")).startMonitoredWorker(
        context,
        { jobsAtOnce, idleMs: idleMs === undefined ? idleMs : within("exitWhenIdleMs", idleMs, 0, 24 * DAY_MS) },
        listening,
      );
      this.services.add(worker);
      const endDeliveries = await this.notifications.begin();
      const stopped = worker.stopped
        .finally(endDeliveries)
        .catch((error: unknown) => Promise.reject(toBellowsError(error)));
      // Whoever waits for it gets the error.
      stopped.catch(() => {});
      return {
        port: worker.port,
        stopped,
        stop: () =>
          worker.stop().then(
            () => stopped,
            () => stopped,
          ),
      };
    });
  }

  /** Serves the dashboard, until `stop` or `close`. */
  startDashboard(options: DashboardOptions = {}): Promise<Dashboard> {
    return this.run(async (context) => {
      const db = options.token === undefined ? context.db.forReading() : context.db;
      const dashboard = await (await import("./operations/dashboard/server.js")).startDashboard(
        { ...context, db },
        options,
      );
      this.services.add(dashboard);
      return dashboard;
    });
  }

  /** Stops this instance's workers and dashboards, delivers its last notifications, and closes its connections. */
  close(): Promise<void> {
    this.closed ??= Promise.allSettled([...this.services].map((service) => service.stop()))
      .then(() => this.notifications.close())
      .then(() => this.context.db.close());
    return this.closed;
  }

  private control(id: string, action: "pause" | "resume" | "retry", schema?: string): Promise<StatusReport> {
    return this.run(async (context) => {
      const controls = await import("./engine/commands/controls.js");
      return controls.control(context, id, controls[action], schema);
    });
  }

  /** Runs a command that moves plans. Notifications go out beside it, and it returns without waiting for them. */
  private advance<Result>(command: (context: Context) => Promise<Result>): Promise<Result> {
    return this.run(async (context) => {
      await this.notifications.subscribe();
      const endDeliveries = await this.notifications.begin();
      const moved = new Set<string>();
      return command({ ...context, onMoved: (id) => moved.add(id) })
        .catch((error: unknown) => Promise.reject(toBellowsError(error).after([...moved])))
        .finally(endDeliveries);
    });
  }

  /** Runs a command that changes nothing, and so works through any pooler. */
  private read<Result>(command: (context: Context) => Promise<Result>): Promise<Result> {
    return this.run((context) => command({ ...context, db: context.db.forReading() }));
  }

  /** The commands that need the parser, the loader or the queue import them late, so that `status` starts fast. */
  private async run<Result>(command: (context: Context) => Promise<Result>): Promise<Result> {
    if (this.closed) throw new BellowsError("bad_usage", "This Bellows is closed.", "Create a new one.");
    try {
      return await command(this.context);
    } catch (error) {
      throw toBellowsError(error);
    }
  }
}

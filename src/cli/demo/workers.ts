import { type ChildProcess, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { BellowsError } from "../../errors.js";

const CLI = fileURLToPath(new URL("../main.js", import.meta.url));

// A worker outwaits a lost database, so it would outlive a demo that was killed. Its stdin closes with the demo.
const END_WITH_PARENT = "data:text/javascript,process.stdin.on('close',()=>process.exit(1)).resume().unref()";

/** Real `bellows worker` processes. */
export class Workers {
  private readonly running = new Set<ChildProcess>();
  private readonly crash = new AbortController();

  constructor(
    private readonly databaseUrl: string,
    private readonly cwd: string,
  ) {}

  /** Aborts when a worker ends that nobody killed. */
  get crashed(): AbortSignal {
    return this.crash.signal;
  }

  start(): ChildProcess {
    const worker = spawn(process.execPath, ["--import", END_WITH_PARENT, CLI, "worker"], {
      cwd: this.cwd,
      env: { DATABASE_URL: this.databaseUrl },
      // Keeps a Ctrl-C from reaching the worker before the demo, which would look like a crash.
      detached: true,
      windowsHide: true,
    });
    let lastWords = "";
    for (const stream of [worker.stdout, worker.stderr]) {
      stream.on("data", (text) => {
        lastWords = `${lastWords}${text}`.slice(-2000);
      });
    }
    worker.on("error", (error) => {
      lastWords = error.message;
    });
    worker.on("close", () => {
      if (!this.running.delete(worker)) return;
      const message = `A worker of the demo ended early: ${lastWords.trim()}`;
      this.crash.abort(new BellowsError("internal_error", message, "Run `bellows demo` again."));
    });
    this.running.add(worker);
    return worker;
  }

  async killAll(): Promise<void> {
    const workers = [...this.running];
    this.running.clear();
    await Promise.all(workers.map((worker) => new Promise((ended) => worker.once("close", ended).kill("SIGKILL"))));
  }
}

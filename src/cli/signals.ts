import { constants } from "node:os";

/** `npm` and `npx` pass on a Ctrl-C that the terminal has already delivered, so one arrives as two. */
const ECHO_MS = 1000;

/** Aborts on SIGINT or SIGTERM. A second one ends the process, which is as safe as any kill. */
export function stopSignal(onStop?: (name: NodeJS.Signals) => void): AbortSignal {
  const controller = new AbortController();
  let first = 0;
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.on(name, () => {
      if (!controller.signal.aborted) {
        first = Date.now();
        onStop?.(name);
        controller.abort();
      } else if (Date.now() - first > ECHO_MS) {
        process.exit(128 + constants.signals[name]);
      }
    });
  }
  return controller.signal;
}

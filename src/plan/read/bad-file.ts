import { isAbsolute, relative } from "node:path";
import { BellowsError, type ErrorCode } from "../../errors.js";

/** A file that a user wrote, and the code under which its faults are reported. */
export interface UserFile {
  readonly path: string;
  readonly code: ErrorCode;
}

/** A path as the user would type it. */
export function displayPath(path: string): string {
  const near = relative(process.cwd(), path);
  return near === "" || near.startsWith("..") || isAbsolute(near) ? path : near;
}

export function badFile(file: UserFile, problem: string, hint: string, cause?: unknown): BellowsError {
  return new BellowsError(file.code, `${displayPath(file.path)}: ${problem}`, hint, { cause });
}

export function systemCode(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}

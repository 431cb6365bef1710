import { InvalidArgumentError } from "commander";
import { MAX_TIMEOUT_MS, parseDuration } from "../duration.js";

export const PLAN_ID = "a plan's id, or its name after the timestamp";
export const AUTO_APPROVE = "pass every gate at once: for development databases only";

export const SCHEMA = ["--schema <name>", "only this schema of a plan that has `schemas`", filled] as const;

export function duration(text: string): number {
  const ms = text === "0" ? 0 : parseDuration(text);
  if (ms === undefined) throw new InvalidArgumentError("Give a number with its unit, such as 100ms, 30s, 10m or 2h.");
  if (ms > MAX_TIMEOUT_MS) throw new InvalidArgumentError("The most is 24d.");
  return Math.ceil(ms);
}

/** To PostgreSQL, a timeout of zero means none. */
export function positiveDuration(text: string): number {
  const ms = duration(text);
  if (ms === 0) throw new InvalidArgumentError("The least is 1ms.");
  return ms;
}

export function countUpTo(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
  };
}

export function port(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Give a port from 1 to 65535, or 0 for a free one.");
}

/** An empty value is a pipeline's unset variable, and must not come to mean "all" or "the default". */
export function filled(text: string): string {
  if (text.trim() === "") throw new InvalidArgumentError("It cannot be empty.");
  return text;
}

/** The closing section of a command's `--help`. */
export function examples(...lines: string[]): string {
  return ["", "Examples:", ...lines.map((line) => `  $ bellows ${line}`)].join("\n");
}

import type { Problem } from "./model.js";

/** The server answered, and said no. */
export class Refusal extends Error {}

/** Paths are relative, so that a proxy may serve the page under a prefix. */
export async function call<Answer>(path: string, timeoutMs: number, init: RequestInit = {}): Promise<Answer> {
  const response = await fetch(`api/${path}`, { ...init, signal: AbortSignal.timeout(timeoutMs) });
  const answer: Answer & { error?: Problem } = await response.json();
  if (answer.error?.message) throw new Refusal(`${answer.error.message}\n${answer.error.hint}`);
  if (!response.ok) throw new Error(response.statusText);
  return answer;
}

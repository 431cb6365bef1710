import type { Password } from "../../config.js";
import { BellowsError, messageOf } from "../../errors.js";

/** The password for one login. No error quotes what the function returned. */
export async function askPassword(password: Password): Promise<string> {
  const failure = (what: string): BellowsError =>
    new BellowsError(
      "connection_failed",
      `Cannot connect to PostgreSQL: the password function ${what}.`,
      "Check the password option. Its function must return the password as text, or a promise of it.",
    );
  let answer: unknown;
  try {
    answer = typeof password === "string" ? password : await password();
  } catch (error) {
    throw failure(`failed: ${messageOf(error)}`);
  }
  if (typeof answer === "string" && answer !== "") return answer;
  throw failure("returned no text");
}

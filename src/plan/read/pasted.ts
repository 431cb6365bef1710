import { BellowsError } from "../../errors.js";

/** They look like an ordinary space, or like nothing. */
const LOOKALIKE = /[\u00a0\u2000-\u200b\u202f\u205f\u3000]/;

/** The same error, with a likely cause that nobody can see in the file. */
export function withPastedSpace(error: BellowsError, text: string): BellowsError {
  const found = LOOKALIKE.exec(text);
  if (!found) return error;
  const line = text.slice(0, found.index).split("\n").length;
  const code = (found[0].codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
  const kind = code === "00A0" || code === "202F" ? "a no-break space" : "an unusual space";
  return new BellowsError(
    error.code,
    `${error.message}\nLine ${line} holds ${kind} (U+${code}), as text that was pasted from a web page can.`,
    `Replace it with an ordinary space. If that is not the cause: ${error.hint}`,
    { cause: error },
  );
}

import { createReadStream } from "node:fs";
import { messageOf } from "../../errors.js";
import { badFile, type UserFile } from "./bad-file.js";

export const MIB = 1024 * 1024;
const SAVE_AS_UTF8 = "Save the file as UTF-8.";

/** Without a byte-order mark, UTF-16 shows by the zero byte beside its first character, which is ASCII. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

function decode(file: UserFile, bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const [before = ""] = new TextDecoder(encoding).decode(bytes).split("\ufffd", 1);
    const line = before.split(/\r\n?|\n/).length;
    // A guessed code page would put wrong characters into names and rows.
    const guess = encoding === "utf-8" ? "It may be in a legacy encoding such as Windows-1252. " : "";
    throw badFile(file, `line ${line} is not valid ${encoding.toUpperCase()}.`, guess + SAVE_AS_UTF8);
  }
}

/** The one place that decodes a user's text: every byte-order mark and line ending gives the same result. */
export function decodeText(file: UserFile, bytes: Buffer): string {
  const text = decode(file, bytes);
  if (text.includes("\0")) throw badFile(file, "holds NUL bytes, so it is binary or UTF-32.", SAVE_AS_UTF8);
  return text.replace(/^\ufeff+/, "").replace(/\r\n?/g, "\n");
}

/** Stops at the limit, since a pipe tells no size beforehand. */
export async function readText(file: UserFile, maxMiB = 1, stream?: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of stream ?? (createReadStream(file.path) as AsyncIterable<Buffer>)) {
      size += chunk.length;
      if (size > maxMiB * MIB) break;
      chunks.push(chunk);
    }
  } catch (error) {
    throw badFile(file, `cannot be read (${messageOf(error)}).`, "Check the path and its permissions.", error);
  }
  if (size > maxMiB * MIB) throw badFile(file, `is larger than ${maxMiB} MiB.`, "Split it into smaller files.");
  return decodeText(file, Buffer.concat(chunks));
}

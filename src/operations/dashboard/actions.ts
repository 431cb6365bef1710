import type { IncomingMessage } from "node:http";
import { z } from "zod";
import { approve } from "../../engine/commands/approve.js";
import { control, pause, resume } from "../../engine/commands/controls.js";
import type { Context } from "../../engine/context.js";
import type { StatusReport } from "../../engine/reports.js";
import { GATES } from "../../plan/lifecycle.js";
import { HttpError } from "./guard.js";
import type { Action } from "./page/model.js";

export const ACTIONS: readonly Action[] = ["approve", "pause", "resume"];

const MOST_BYTES = 16_384;

const line = (most: number): z.ZodString =>
  z
    .string()
    .max(most)
    .regex(/^\P{Cc}+$/u, "expected one line of text");
const controlBody = z.strictObject({ plan: line(1000), by: line(200).optional() });
const approveBody = controlBody.extend({ gate: z.enum(GATES), reason: line(1000).optional() });

async function readBody<Body>(request: IncomingMessage, schema: z.ZodType<Body>): Promise<Body> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MOST_BYTES) chunks.push(chunk);
  }
  const hint = 'Nothing was changed. Send JSON such as {"plan": "rename_name"}, with "gate" for an approval.';
  if (size > MOST_BYTES) throw new HttpError(413, `The request is longer than ${MOST_BYTES} bytes.`, hint);
  try {
    return schema.parse(JSON.parse(Buffer.concat(chunks).toString()));
  } catch (error) {
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
    const cause = issue ? [...issue.path, issue.message].join(": ") : "it is not JSON";
    throw new HttpError(400, `The request is not valid (${cause}).`, hint);
  }
}

/** The token is shared, so the name is only what its holder says. */
function actingAs(context: Context, by: string | undefined): Context {
  return { ...context, actor: `${by ?? context.actor} (dashboard)` };
}

export async function act(
  context: Context,
  action: Action,
  request: IncomingMessage,
  signal: AbortSignal,
): Promise<StatusReport> {
  if (action === "approve") {
    const { plan, gate, by, reason } = await readBody(request, approveBody);
    return approve(actingAs(context, by), plan, gate, { reason, signal });
  }
  const { plan, by } = await readBody(request, controlBody);
  return control(actingAs(context, by), plan, { pause, resume }[action]);
}

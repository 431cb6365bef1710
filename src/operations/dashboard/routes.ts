import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import type { Context } from "../../engine/context.js";
import type { BellowsError } from "../../errors.js";
import { toBellowsError } from "../../postgres/connection/pg-error.js";
import { ACTIONS, act } from "./actions.js";
import type { Asset } from "./assets.js";
import { readDetail } from "./detail.js";
import { type Guard, HttpError } from "./guard.js";
import type { Monitor } from "./monitor.js";
import type { Board, Detail } from "./page/model.js";

export interface Site {
  readonly context: Context;
  readonly guard: Guard;
  readonly monitor: Monitor;
  readonly assets: ReadonlyMap<string, Asset>;
  readonly canAct: boolean;
  readonly stopped: AbortSignal;
}

const HEADERS = {
  "content-security-policy": [
    ...["default-src", "base-uri", "form-action", "frame-ancestors"].map((name) => `${name} 'none'`),
    ...["script-src", "style-src", "img-src", "connect-src"].map((name) => `${name} 'self'`),
    "require-trusted-types-for 'script'",
  ].join("; "),
  "cache-control": "no-store",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

function json(value: object): Asset {
  return { type: "application/json", body: JSON.stringify(value) };
}

function statusFor(error: BellowsError): number {
  if (error instanceof HttpError) return error.status;
  if (error.code === "plan_not_found") return 404;
  if (error.code === "connection_failed") return 503;
  return error.exitCode === 1 ? 500 : 409;
}

export function routes({ context, guard, monitor, assets, canAct, stopped }: Site): RequestListener {
  // One at a time, so that no number of readers can use up the database's connections.
  let lastDetail: Promise<unknown> = Promise.resolve();

  function detail(plan: string, response: ServerResponse): Promise<Detail> {
    const result = lastDetail.then(() => {
      if (response.destroyed) throw new HttpError(408, "The reader has left.", "Ask again.");
      return readDetail(context, plan);
    });
    lastDetail = result.catch(() => {});
    return result;
  }

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<Asset> {
    guard.checkSite(request.headers);
    const [path = "", query] = (request.url ?? "").split("?");
    const action = ACTIONS.find((name) => path === `/api/${name}`);
    const methods = action ? ["POST"] : ["GET", "HEAD"];
    if (!methods.includes(request.method ?? "")) {
      response.setHeader("allow", methods.join(", "));
      throw new HttpError(405, `${request.method} is not allowed here.`, `Use ${methods[0]}.`);
    }
    if (action) {
      guard.checkToken(request.headers);
      // Whatever came of it, the page's next read must show that.
      return json(await act(context, action, request, stopped).finally(() => monitor.read(true)));
    }
    if (path === "/api/board") return json({ version: 1, canAct, ...(await monitor.read()) } satisfies Board);
    if (path === "/api/detail") return json(await detail(new URLSearchParams(query).get("plan") ?? "", response));
    const asset = assets.get(path);
    if (!asset) throw new HttpError(404, "There is no such page.", "The dashboard is at /.");
    return asset;
  }

  return (request, response) => {
    const send = (status: number, { type, body }: Asset): void => {
      if (status === 401) response.setHeader("www-authenticate", "Bearer");
      response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
    };
    answer(request, response).then(
      (asset) => send(200, asset),
      (thrown: unknown) => {
        const error = toBellowsError(thrown);
        send(statusFor(error), json({ version: 1, error }));
      },
    );
  };
}

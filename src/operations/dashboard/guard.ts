// Who may read the dashboard, and who may act through it.
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { BellowsError } from "../../errors.js";

/** A request that is turned down with a status of its own. */
export class HttpError extends BellowsError {
  constructor(
    readonly status: number,
    message: string,
    hint: string,
  ) {
    super(status === 401 || status === 403 ? "permission_denied" : "bad_usage", message, hint);
  }
}

function parse(url: string): URL | undefined {
  return URL.canParse(url) ? new URL(url) : undefined;
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}

export class Guard {
  private readonly names: readonly string[];

  constructor(
    private readonly listenHost: string,
    allowedHosts: readonly string[],
    private readonly token: string | undefined,
  ) {
    if (token !== undefined && !/^[!-~]+$/.test(token)) {
      const message = "The token is empty, or holds a space or a character outside ASCII.";
      throw new BellowsError("bad_usage", message, "Make one with `openssl rand -hex 16`.");
    }
    this.names = allowedHosts.map((name) => name.toLowerCase());
    for (const name of this.names) {
      if (/^[\w.-]+$/.test(name)) continue;
      const hint = "Give it without a scheme, port or wildcard, such as bellows.example.com.";
      throw new BellowsError("bad_usage", `The allowed host ${name} is not a host name.`, hint);
    }
  }

  /** Another site can point a name of its own at this address, but it cannot be served from an address or our name. */
  checkSite({ host = "", origin }: IncomingHttpHeaders): void {
    const target = /^[\w.:[\]-]+$/.test(host) ? parse(`http://${host}`) : undefined;
    const name = target?.hostname.replace(/^\[|\]$/g, "") ?? "";
    if (!isIP(name) && !["localhost", this.listenHost.toLowerCase(), ...this.names].includes(name)) {
      const hint = "Open it by its address, or start it with --allow-host NAME.";
      throw new HttpError(403, "The dashboard is not served under this host name.", hint);
    }
    if (origin === undefined) return;
    const source = parse(origin);
    // A proxy may have replaced the Host header.
    if (source && (source.host === target?.host || this.names.includes(source.hostname))) return;
    const hint = "Use the dashboard's own page. Behind a proxy, start it with --allow-host NAME.";
    throw new HttpError(403, "The request comes from another site.", hint);
  }

  checkToken({ authorization = "" }: IncomingHttpHeaders): void {
    if (this.token === undefined) {
      throw new HttpError(403, "This dashboard is read-only.", "Start it with --token or BELLOWS_UI_TOKEN.");
    }
    // Digests have one length, so the comparison takes the same time for every guess.
    if (timingSafeEqual(digest(/^Bearer (.*)$/i.exec(authorization)?.[1] ?? ""), digest(this.token))) return;
    const hint = "Nothing was changed. Give the token that the dashboard was started with.";
    throw new HttpError(401, "The token is missing or wrong.", hint);
  }
}

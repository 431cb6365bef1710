import { request } from "node:http";
import { until } from "../../support/until.js";

export const TOKEN = "test-token";

/** Starts `bellows ui` on a free port. */
export async function startUi(project, ...args) {
  const child = project.start("ui", "--port", "0", "--json", ...args);
  await until(() => child.output.stdout.endsWith("}\n") || child.exitCode !== null);
  const { url, readOnly, error } = JSON.parse(child.output.stdout);
  if (error) throw new Error(error.message);
  return { child, url, readOnly };
}

/** Unlike `fetch`, it lets a test set `Host` and `Origin`. */
export function send(url, path, { body, headers = {}, method = body === undefined ? "GET" : "POST" } = {}) {
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { path, method, headers }, async (response) => {
      const text = (await response.setEncoding("utf8").toArray()).join("");
      const json = response.headers["content-type"].includes("json") ? JSON.parse(text) : undefined;
      resolve({ status: response.statusCode, headers: response.headers, text, json });
    });
    outgoing.on("error", reject).end(typeof body === "object" ? JSON.stringify(body) : body);
  });
}

import { expect, test } from "vitest";
import { freshDatabase } from "../../support/database.js";
import { tempProject } from "../../support/project.js";
import { tcpProxy } from "../../support/proxy.js";

async function closed(url: URL) {
  const proxy = await tcpProxy(url.href);
  proxy.turn(false);
  return proxy.url;
}

test.each<[string, (url: URL) => unknown, number, RegExp]>([
  [
    "a wrong password",
    (url) => Object.assign(url, { password: "swordfish" }),
    1,
    /authentication failed.*\n.*password/,
  ],
  ["no password", (url) => Object.assign(url, { password: "" }), 1, /asks for a password/],
  ["a missing database", (url) => Object.assign(url, { pathname: "/nope" }), 1, /"nope" does not exist.*\n.*name/],
  ["a server that hangs up", closed, 1, /server is up/],
  ["a server that is down", (url) => `${url}?host=/nonexistent`, 1, /server is up/],
  ["a broken URL", (url) => url.href.replace(":owner@", ":swordfish#@"), 2, /not valid.*\n.*Percent-encode/],
])("%s is named, without a stack trace or the password", async (_, spoil, code, message) => {
  const url = String(await spoil(new URL((await freshDatabase()).url)));
  const result = await tempProject({ url }).run("status");
  expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(/^\s+at |swordfish|Warning/m);
});

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { chatText } from "../../../src/operations/notify/chat-text.js";
import { retryAfterMs } from "../../../src/operations/notify/retry-after.js";
import { add, setUp } from "../../engine/fixtures.js";

test.each([
  ["<!channel> &lt;", "&lt;!channel&gt; &amp;lt;"],
  ["@everyone", "@\u200beveryone"],
  ["[a](https://b)", "[a]\u200b(https:\u200b//b)"],
  ["a\n# *b* _c_ `d`", "a # ∗b∗ ＿c＿ ˋdˋ"],
  ["1_rename_name on users.full_name", "1_rename_name on users.full_name"],
])("%j is no markup in a chat", (text, sent) => {
  expect(chatText(text)).toBe(sent);
});

test.each([
  ["30", 30_000],
  ["Thu, 01 Jan 1970 00:01:00 GMT", 60_000],
  ["Thu Jan  1 00:01:00 1970", 60_000],
  ["9".repeat(400), 900_000],
  ["-5", 0],
  ["soon", 0],
  [undefined, 0],
])("Retry-After %#", (header, ms) => {
  expect(retryAfterMs(header, 0)).toBe(ms);
});

test("a pause holds for every notification, and for a process that starts during it", async () => {
  const { db, project } = await setUp({ "1_a": add("a"), "2_b": add("b") });
  let posts = 0;
  const server = createServer((_, response) => response.writeHead(posts++ ? 200 : 429, { "retry-after": "600" }).end());
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  async function up() {
    const webhook = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const bellows = project.bellows({ notify: { webhook, timeoutMs: 60_000 } });
    await bellows.up();
    await bellows.close();
    return posts;
  }
  expect([await up(), await up()]).toEqual([1, 1]);
  await db.query("update bellows.notifications set leased_until = now()");
  expect(await up()).toBe(3);
});

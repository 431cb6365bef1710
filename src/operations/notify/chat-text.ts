// Slack, Discord, Mattermost and Teams each read `text` as markup, and share no way to escape it.

const ZERO_WIDTH_SPACE = "\u200b";
const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const LOOKALIKES: Readonly<Record<string, string>> = { "*": "∗", "`": "ˋ", "~": "∼", "|": "∣", _: "＿" };

/** An underscore inside a word, as in a plan's id, means nothing. */
const EMPHASIS = /[*`~|]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;
/** The places after which a mention, a link or an address would go on. */
const LINKS = /@|\](?=[(:[])|:(?=\/\/)|\bwww(?=\.)/gi;

/** One line that reads the same to a person, and in which a chat finds no mention, link or formatting. */
export function chatText(text: string): string {
  return text
    .replace(/[\p{Cc}\u2028\u2029]+/gu, " ")
    .replace(/[&<>]/g, (sign) => ENTITIES[sign] ?? sign)
    .replace(EMPHASIS, (sign) => LOOKALIKES[sign] ?? sign)
    .replace(LINKS, `$&${ZERO_WIDTH_SPACE}`);
}

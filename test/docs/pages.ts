import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const ROOT = join(import.meta.dirname, "../..");

/** The pages of the repository, or of an installed copy. */
export function pagesIn(root: string) {
  const manual = readdirSync(join(root, "docs"), { recursive: true, encoding: "utf8" }).map((path) => `docs/${path}`);
  return ["README.md", "CONTRIBUTING.md", ...manual]
    .filter((path) => path.endsWith(".md"))
    .map((path) => ({ path, text: readFileSync(join(root, path), "utf8") }));
}

export const PAGES = pagesIn(ROOT);

const prose = (page: string) => page.replace(/^```.*?^```/gms, "");
const headingsOf = (page: string) => [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) => title);
const anchorOf = (title: string) =>
  title
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");

/** A page's code blocks, each with the heading that it stands under. */
export const blocksOf = (page: string) =>
  [...page.matchAll(/^```(\w*)\n(.*?)^```/gms)].map(({ 1: language, 2: text, index }) => ({
    language,
    text,
    heading: headingsOf(page.slice(0, index)).at(-1),
  }));

export function linksIn(root: string) {
  return pagesIn(root).flatMap(({ path, text }) =>
    [...prose(text).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => {
      const to = file ? join(dirname(path), file) : path;
      const hasAnchor = () =>
        headingsOf(readFileSync(join(root, to), "utf8"))
          .map(anchorOf)
          .includes(anchor);
      return { from: path, to, anchor, isBroken: !existsSync(join(root, to)) || (anchor !== "" && !hasAnchor()) };
    }),
  );
}

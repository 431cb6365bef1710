import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";

export interface Asset {
  readonly type: string;
  readonly body: string;
}

const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
};

/** The page's files by URL path. They are read once, so no request ever names a file. */
export async function loadAssets(): Promise<Map<string, Asset>> {
  const assets = new Map<string, Asset>();
  for (const folder of ["static", "page"]) {
    for (const name of await readdir(new URL(folder, import.meta.url))) {
      const type = TYPES[extname(name)];
      if (!type) continue;
      const body = await readFile(new URL(`${folder}/${name}`, import.meta.url), "utf8");
      assets.set(name === "index.html" ? "/" : `/${name}`, { type, body });
    }
  }
  return assets;
}

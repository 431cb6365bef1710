import type { Figures } from "./lab.js";

const PANELS: readonly (readonly [figure: keyof Figures, title: string, format: (value: number) => string])[] = [
  ["seconds", "Time", (value) => `${value.toFixed(1)} s`],
  ["walMb", "WAL", (value) => `${value.toFixed(0)} MB`],
  ["growth", "Size after, table and indexes", (value) => `${value.toFixed(2)}x`],
];

/** An SVG with one group of bars for each figure. `results` holds each method's figures by its name. */
export function chart(results: Readonly<Record<string, Figures>>): string {
  const methods = Object.entries(results);
  const height = 34 + methods.length * 24;
  const panels = PANELS.map(([figure, title, format], panel) => {
    const most = Math.max(...methods.map(([, figures]) => figures[figure]));
    const bars = methods.map(([name, figures], at) => {
      const [y, width] = [panel * height + 34 + at * 24, Math.round((380 * figures[figure]) / most)];
      return `<text x="20" y="${y + 13}">${name}</text><rect x="170" y="${y}" width="${width}" height="17" rx="2" fill="${name.startsWith("Bellows") ? "#0f766e" : "#a8b1bd"}"/><text x="${178 + width}" y="${y + 13}">${format(figures[figure])}</text>`;
    });
    return [`<text x="20" y="${panel * height + 25}" font-weight="600">${title}</text>`, ...bars].join("\n");
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 ${3 * height + 12}" width="640" font-family="sans-serif" font-size="13" fill="#1f2933">
<title>Time, WAL and growth of three ways to fill a column</title>
<rect width="100%" height="100%" fill="#fff"/>
${panels.join("\n")}
</svg>
`;
}

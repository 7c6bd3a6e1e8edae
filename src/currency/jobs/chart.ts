import { daysBetween } from "../text/days.ts";

/** The chart is about as wide as a phone, so that its labels are hardly scaled down there. */
const [WIDTH, HEIGHT] = [320, 220];
const PLOT = { left: 76, right: 308, top: 64, bottom: 184 };

const DARK_STYLE =
  "@media (prefers-color-scheme:dark){rect{fill:#22242a}text{fill:#e6e6e6}.level{stroke:#555}.rate{stroke:#7aa7ff}}";

/** An SVG of values by day, oldest first. The texts must hold no markup. */
export function lineChart(title: string, source: string, points: { date: string; value: number }[]): string {
  const [first = "", last = ""] = [points[0]?.date, points.at(-1)?.date];
  const values = points.map(({ value }) => value);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const between = (from: number, to: number, share: number): string =>
    (from + (to - from) * (Number.isFinite(share) ? share : 0.5)).toFixed(1);
  const x = (date: string): string =>
    between(PLOT.left, PLOT.right, daysBetween(first, date) / daysBetween(first, last));
  const y = (value: number): string => between(PLOT.bottom, PLOT.top, (value - low) / (high - low));
  const level = (value: number): string =>
    `<path class="level" d="M${PLOT.left} ${y(value)}H${PLOT.right}" stroke="#ddd"/>` +
    `<text x="${PLOT.left - 8}" y="${y(value)}" dy="4" text-anchor="end">${Number(value.toPrecision(5))}</text>`;
  // The closing stub draws a dot where there is just one point.
  const line = `M${points.map(({ date, value }) => `${x(date)} ${y(value)}`).join("L")}h0`;

  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" font-family="sans-serif" font-size="14" fill="#333">
<style>${DARK_STYLE}</style>
<title>${title}, ${source}</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="24" font-weight="bold">${title}</text>
<text x="12" y="42">${source}</text>
${level(high)}${level(low)}
<path class="rate" d="${line}" fill="none" stroke="#2563eb" stroke-width="2" stroke-linejoin="round" stroke-linecap="round"/>
<text x="${PLOT.left}" y="${HEIGHT - 14}">${first}</text>
<text x="${PLOT.right}" y="${HEIGHT - 14}" text-anchor="end">${last}</text>
</svg>
`;
}

import { html, raw } from "hono/html";
import type { Card } from "../protocol/card.ts";
import { BODY, SCRIPT, SCRIPT_HASH, STYLE, STYLE_HASH } from "./assets.generated.ts";

/** The page's own script and style, calls to its own origin, and nothing else. */
export const PAGE_POLICY = [
  "default-src 'none'",
  `script-src '${SCRIPT_HASH}'`,
  `style-src '${STYLE_HASH}'`,
  "connect-src 'self'",
  "img-src data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");

/** The chat page. It is one document, so it works under any prefix and needs no asset binding. */
export async function chatPage({ name, description }: Card, cardUrl: string): Promise<string> {
  return html`<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="description" content="${description}">
    <title>${name}</title>
    <link rel="service-desc" type="application/json" href="${cardUrl}">
    <link rel="icon" href="data:,">
    <style>${raw(STYLE)}</style>
  </head>
  <body>
    <header>
      <h1>${name}</h1>
      <button id="new" type="button" aria-label="New conversation">New<span class="roomy"> conversation</span></button>
      <button id="toggle" type="button" aria-controls="inspector" aria-expanded="false">Details</button>
    </header>
    ${raw(BODY)}
    <script type="module">${raw(SCRIPT)}</script>
  </body>
</html>`;
}

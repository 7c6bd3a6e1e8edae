import { html, raw } from "hono/html";

/** A page's bundled script and style, with their hashes. */
type Assets = Record<"script" | "style" | "scriptHash" | "styleHash", string>;

interface PageOptions {
  title: string;
  description: string;
  cardUrl: string;
  status?: number;
}

/**
 * A page as one document, so that it works under any prefix and needs no asset binding. Its policy allows its own
 * script and style, calls to its own origin, and nothing else.
 */
export async function pageResponse(
  assets: Assets,
  { title, description, cardUrl, status }: PageOptions,
): Promise<Response> {
  const policy = [
    "default-src 'none'",
    `script-src '${assets.scriptHash}'`,
    `style-src '${assets.styleHash}'`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join("; ");
  const document = await html`<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1, interactive-widget=resizes-content">
    <meta name="description" content="${description}">
    <title>${title}</title>
    <link rel="service-desc" type="application/json" href="${cardUrl}">
    <link rel="icon" href="data:,">
    <style>${raw(assets.style)}</style>
  </head>
  <body>
    <noscript>This page needs JavaScript.</noscript>
    <script type="module">${raw(assets.script)}</script>
  </body>
</html>`;
  const headers = { "Content-Type": "text/html; charset=UTF-8", "Content-Security-Policy": policy };
  return new Response(document.toString(), { status, headers });
}

import { readFileSync } from "node:fs";
import { build } from "esbuild";
import { onTestFinished } from "vitest";
import { launch } from "../support/browser.ts";
import { listen } from "../support/listen.ts";

/** Opens a page of the web chat example in a browser, pointed at an agent. */
export async function openExample(html, script, agentUrl) {
  const options = { bundle: true, format: "esm", jsx: "automatic", write: false, logLevel: "error" };
  const [{ text }] = (await build({ entryPoints: [`examples/web-chat/${script}`], ...options })).outputFiles;
  const site = await listen(({ url }) =>
    url.endsWith(".js")
      ? new Response(text.replace("http://localhost:8787", agentUrl), {
          headers: { "content-type": "text/javascript" },
        })
      : new Response(readFileSync(`examples/web-chat/${html}`), { headers: { "content-type": "text/html" } }),
  );
  const browser = await launch();
  onTestFinished(() => browser.close().then(site.close));
  const page = await browser.newPage();
  await page.goto(site.url);
  return page;
}

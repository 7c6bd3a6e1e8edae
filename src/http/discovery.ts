import { llmsTxt } from "../page/llms-txt.ts";
import { chatPage, PAGE_POLICY } from "../page/page.ts";
import { derivedUuid } from "../protocol/ids.ts";
import type { HttpContext, Site } from "./call.ts";
import { agentCard } from "./card.ts";

/** What anyone may fetch to learn about the agent. */

export const CARD_PATH = "/.well-known/agent-card.json";

/** A card changes only with a deploy, which starts new isolates, so it has not changed since this. */
let firstServed: string | undefined;

export async function serveCard(c: HttpContext, site: Site): Promise<Response> {
  const card = await agentCard(site, site.card);
  // Weak, because each signature of the same card is different.
  const tag = `"${derivedUuid({ ...card, signatures: site.settings.signingKey?.publicJwk })}"`;
  firstServed ??= new Date().toUTCString();
  c.header("ETag", `W/${tag}`);
  c.header("Last-Modified", firstServed);
  c.header("Cache-Control", "public, max-age=300");
  const known = c.req.header("If-None-Match") ?? "";
  return known.includes(tag) || known === "*" ? c.body(null, 304) : c.json(card);
}

/** A browser gets the chat page, and a program the card. */
export async function serveRoot(c: HttpContext, site: Site): Promise<Response> {
  linkToCard(c, site);
  c.header("Vary", "Accept");
  if (!site.agent.page || !c.req.header("Accept")?.includes("text/html")) return serveCard(c, site);
  c.header("Content-Security-Policy", PAGE_POLICY);
  return c.html(await chatPage(site.card, site.url + CARD_PATH));
}

export function serveLlmsTxt(c: HttpContext, site: Site): Response {
  linkToCard(c, site);
  return c.text(llmsTxt(site.card, site.url, site.url + CARD_PATH));
}

function linkToCard(c: HttpContext, { url }: Site): void {
  c.header("Link", `<${new URL(url + CARD_PATH)}>; rel="service-desc"; type="application/json"`);
}

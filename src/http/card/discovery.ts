import { ASSETS } from "../../page/assets.generated.ts";
import { pageResponse } from "../../page/document.ts";
import { llmsTxt } from "../../page/llms-txt.ts";
import { derivedUuid } from "../../protocol/ids.ts";
import type { HttpContext, ServerContext } from "../request/context.ts";
import { agentCard } from "./card.ts";

/** What anyone may fetch to learn about the agent. */

export const CARD_PATH = "/.well-known/agent-card.json";

/**
 * A card changes only with a deploy, which starts new isolates, so the time at which this isolate first served it can
 * be its Last-Modified.
 */
let firstServed: string | undefined;

export async function serveCard(c: HttpContext, server: ServerContext): Promise<Response> {
  const card = await agentCard(server, server.card);
  // The ETag is weak and covers the key in place of the signatures, because signing again can give other bytes.
  const tag = `"${derivedUuid({ ...card, signatures: server.settings.signingKey?.publicJwk })}"`;
  firstServed ??= new Date().toUTCString();
  c.header("ETag", `W/${tag}`);
  c.header("Last-Modified", firstServed);
  c.header("Cache-Control", "public, max-age=300");
  c.header("Vary", "User-Agent", { append: true });
  const ifNoneMatch = c.req.header("If-None-Match") ?? "";
  return ifNoneMatch.includes(tag) || ifNoneMatch === "*" ? c.body(null, 304) : c.json(card);
}

/** A browser gets the chat page, and a program the card. */
export async function serveRoot(c: HttpContext, server: ServerContext): Promise<Response> {
  linkToCard(c, server);
  c.header("Vary", "Accept");
  if (!server.agent.page || !c.req.header("Accept")?.includes("text/html")) return serveCard(c, server);
  const { name: title, description } = server.card;
  const page = await pageResponse(ASSETS, { title, description, cardUrl: server.url + CARD_PATH });
  return c.newResponse(page.body, page);
}

export function serveLlmsTxt(c: HttpContext, server: ServerContext): Response {
  linkToCard(c, server);
  const links = server.agent.plugins.flatMap((plugin) => plugin.links?.(server) ?? []);
  return c.text(llmsTxt(server.card, server.url, server.url + CARD_PATH, links));
}

function linkToCard(c: HttpContext, { url }: ServerContext): void {
  c.header("Link", `<${new URL(url + CARD_PATH)}>; rel="service-desc"; type="application/json"`);
}

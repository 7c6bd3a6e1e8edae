import { ProtocolError } from "../protocol/errors.ts";
import { ANONYMOUS, type Caller } from "../protocol/model.ts";
import type { HttpContext, Site } from "./call.ts";

export const SECURITY_HEADERS: Record<string, string> = {
  "Cache-Control": "no-store",
  "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
  "Referrer-Policy": "no-referrer",
  "Strict-Transport-Security": "max-age=31536000",
  "X-Content-Type-Options": "nosniff",
  "X-Frame-Options": "DENY",
};

/** A browser sends some cross-origin requests without asking first, so leaving out the CORS headers would not stop them. */
export function checkOrigin(c: HttpContext, { agent, url }: Site): void {
  const origin = c.req.header("Origin");
  const own = [url, c.req.url].map((address) => new URL(address).origin);
  if (!origin || own.includes(origin) || c.req.header("Sec-Fetch-Site") === "same-origin") return;
  if (!agent.allowedOrigins.includes(origin) && !agent.allowedOrigins.includes("*")) {
    const problem = "Calls from this origin are off. The agent's owner can name it in the allowedOrigins option.";
    throw new ProtocolError("PERMISSION_DENIED", problem);
  }
  c.header("Access-Control-Allow-Origin", origin);
  c.header("Access-Control-Expose-Headers", "*");
  c.header("Vary", "Origin");
}

export function preflight(c: HttpContext, site: Site): Response {
  checkOrigin(c, site);
  return c.body(null, 204, {
    "Access-Control-Allow-Methods": "GET, POST, DELETE",
    // The wildcard does not cover Authorization.
    "Access-Control-Allow-Headers": "Authorization, *",
    "Access-Control-Max-Age": "600",
  });
}

export async function checkRate(c: HttpContext, { env }: Site, caller: Caller): Promise<void> {
  // Anonymous callers are told apart by their address, or one of them would use up the limit of all.
  const key = caller.id === ANONYMOUS.id ? `${caller.id}:${c.req.header("CF-Connecting-IP")}` : caller.id;
  if (!env.RATE_LIMITER || (await env.RATE_LIMITER.limit({ key })).success) return;
  // The binding does not say when its period ends, and the longest that it allows is a minute.
  throw new ProtocolError("TOO_MANY_REQUESTS", "Too many requests. Try again in a minute.", { "Retry-After": "60" });
}

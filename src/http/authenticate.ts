import { ProtocolError } from "../protocol/errors.ts";
import { ANONYMOUS, type Caller } from "../protocol/model.ts";
import type { Site } from "./call.ts";

export async function authenticate(request: Request, { agent, env, settings }: Site): Promise<Caller> {
  const name = await agent.authenticate?.(request, env);
  if (name) return { id: `custom:${name}`, name };
  if (settings.allowAnonymous) return ANONYMOUS;
  if (agent.authenticate)
    throw new ProtocolError("UNAUTHENTICATED", "Send a credential.", { "WWW-Authenticate": "Bearer" });
  throw new ProtocolError("UNAVAILABLE", "This agent is closed. To open it to anyone, set ALLOW_ANONYMOUS to true.");
}

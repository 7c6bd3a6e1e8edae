import { readEnvSettings } from "../plugin/core.ts";
import type { AgentInfo } from "../plugin/hooks.ts";
import type { Card } from "../protocol/card.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { EnvReader } from "../util/env-reader.ts";
import { clip, toolName } from "../util/text.ts";

/** What a client can learn about the server before it calls. */

export const MCP_PATH = "/mcp";
export const METADATA_PATH = "/.well-known/oauth-protected-resource";

/** Some model providers refuse a longer description. */
const MAX_DESCRIPTION = 1024;
const FOLLOW_UP_HINT = "To answer its question or to follow up, call it again with the contextId that it returned.";

export function toolIdentity({ name, description, skills }: Card): {
  name: string;
  title: string;
  description: string;
} {
  const abilities = skills.map(
    ({ name, description, examples: [example] = [] }) =>
      `- ${name}: ${description}${example ? ` Example: ${example}` : ""}`,
  );
  const about = clip([description, ...abilities].join("\n"), MAX_DESCRIPTION - FOLLOW_UP_HINT.length - 1);
  return { name: toolName(name), title: name, description: `${about}\n${FOLLOW_UP_HINT}` };
}

export function serverDescription({ card, url }: AgentInfo): object {
  const { name, description, version = "1.0.0" } = card;
  return {
    name,
    description,
    version,
    remotes: [{ type: "streamable-http", url: url + MCP_PATH }],
    tools: [toolIdentity(card)],
  };
}

/** Returns the protected resource metadata of RFC 9728, which tells a client where to get a token. */
export function protectedResource({ card, url, env }: AgentInfo): object {
  const { jwtVerifier } = readEnvSettings(env);
  if (!jwtVerifier)
    throw new ProtocolError("METHOD_NOT_FOUND", "This agent has no authorization server, as JWT_ISSUER is not set.");
  return {
    resource: url + MCP_PATH,
    resource_name: card.name,
    // The issuer is given exactly as it was set, because a client compares it with the issuer's own name, including any
    // trailing slash.
    authorization_servers: [new EnvReader(env).text("JWT_ISSUER")],
    scopes_supported: jwtVerifier.scopes.length > 0 ? jwtVerifier.scopes : undefined,
    bearer_methods_supported: ["header"],
  };
}

/** Adds the metadata's URL and the scopes to a refusal's WWW-Authenticate header. */
export function withMetadataLink(headers: Record<string, string>, { url, env }: AgentInfo): Record<string, string> {
  const [challenge, scopes] = [headers["WWW-Authenticate"], readEnvSettings(env).jwtVerifier?.scopes];
  if (!challenge || !scopes) return headers;
  const scope = scopes.length > 0 ? `, scope=${JSON.stringify(scopes.join(" "))}` : "";
  return {
    ...headers,
    "WWW-Authenticate": `${challenge}, resource_metadata="${new URL(url + METADATA_PATH + MCP_PATH)}"${scope}`,
  };
}

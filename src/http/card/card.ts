import { cardSecurity } from "../../auth/card-security.ts";
import { type Card, DEFAULT_MODES, type Skill } from "../../protocol/card.ts";
import type { DialectName } from "../../protocol/model.ts";
import type { ServerContext } from "../request/context.ts";
import { cardSignatures } from "./card-signatures.ts";

export const JWKS_PATH = "/.well-known/jwks.json";

/**
 * One document for both generations: 0.3 readers use `url` and ignore `supportedInterfaces`, 1.0 readers
 * the reverse. A reader that is known to speak 1.0 is spared the older fields.
 */
export async function agentCard(
  { agent, settings, url, quirks }: ServerContext,
  { extensions, securitySchemes, ...card }: Card,
  reader?: DialectName,
): Promise<object> {
  const extendedAgentCard = agent.extendedCard !== undefined;
  // The specification requires at least one skill.
  const skills: readonly Skill[] =
    card.skills.length > 0 ? card.skills : [{ id: "chat", name: card.name, description: card.description }];
  const document = {
    ...card,
    version: card.version ?? "1.0.0",
    defaultInputModes: card.defaultInputModes ?? DEFAULT_MODES,
    defaultOutputModes: card.defaultOutputModes ?? DEFAULT_MODES,
    // Both versions require tags, and protobuf takes an empty list for a missing one.
    skills: skills.map((skill) => ({ ...skill, tags: skill.tags?.length ? skill.tags : [skill.id] })),
    capabilities: { streaming: true, pushNotifications: true, extendedAgentCard, extensions },
    ...cardSecurity(settings, securitySchemes, { legacy: reader !== "1.0", bareScopes: quirks.bareScopes }),
    supportedInterfaces: [
      { url, protocolBinding: "JSONRPC", protocolVersion: "1.0" },
      { url, protocolBinding: "HTTP+JSON", protocolVersion: "1.0" },
      { url, protocolBinding: "JSONRPC", protocolVersion: "0.3" },
    ],
    ...(reader !== "1.0" && {
      url,
      preferredTransport: "JSONRPC",
      protocolVersion: "0.3.0",
      supportsAuthenticatedExtendedCard: extendedAgentCard,
    }),
  };
  if (!settings.signingKey) return document;
  return { ...document, signatures: await cardSignatures(document, settings.signingKey, url + JWKS_PATH) };
}

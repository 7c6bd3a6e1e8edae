import { type AgentCard, generateAgentCardSignature } from "@a2a-js/sdk";
import { FlattenedSign } from "jose";
import type { SigningKey } from "../../auth/signing.ts";
import { isRecord } from "../../util/json.ts";

/**
 * Signs the card as A2A 1.0 reads it and, if it has the older fields, again as 0.3 reads it. A verifier checks only its
 * own version's reading, and accepts the card if any one signature fits.
 */
export async function cardSignatures(
  card: object,
  { privateJwk, publicJwk }: SigningKey,
  jku: string,
): Promise<object[]> {
  const header = { alg: publicJwk.alg, kid: publicJwk.kid, typ: "JOSE", jku };
  const { signatures } = await generateAgentCardSignature(privateJwk, header)(card as AgentCard);
  if (!("url" in card)) return signatures;
  const payload = new TextEncoder().encode(canonical(asRead03(card)));
  const signature03 = await new FlattenedSign(payload).setProtectedHeader(header).sign(privateJwk);
  return [...signatures, { protected: signature03.protected, signature: signature03.signature }];
}

const pick = (value: unknown, fields: string): Record<string, unknown> =>
  Object.fromEntries(fields.split(" ").map((field) => [field, isRecord(value) ? value[field] : undefined]));

/** The fields that the Python SDK 0.3 reads, less those at their defaults: the version, the transport and a scheme's type. */
function asRead03(card: object): object {
  const { skills, provider, capabilities, securitySchemes = {} } = card as AgentCard;
  const schemes = Object.entries(securitySchemes).map(([name, scheme]) => [
    name,
    pick(scheme, "description in name scheme openIdConnectUrl"),
  ]);
  return {
    ...pick(card, "name description url version documentationUrl iconUrl defaultInputModes defaultOutputModes"),
    ...pick(card, "security supportsAuthenticatedExtendedCard"),
    provider: pick(provider, "organization url"),
    skills: skills.map((skill) => pick(skill, "id name description tags examples inputModes outputModes")),
    capabilities: pick(capabilities, "streaming pushNotifications extensions"),
    securitySchemes: Object.fromEntries(schemes),
  };
}

/**
 * Writes JSON as the Python SDK 0.3 does for signing: sorted, in ASCII, and without empty values. Returns an empty
 * string if nothing is left.
 */
function canonical(value: unknown): string {
  if (value == null || value === "") return "";
  if (typeof value !== "object")
    return JSON.stringify(value).replace(
      /[\u007f-\uffff]/g,
      (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
  const items = Array.isArray(value)
    ? value.map(canonical)
    : Object.entries(value)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([key, item]) => canonical(item) && `${canonical(key)}:${canonical(item)}`);
  const content = items.filter(Boolean).join(",");
  return content && (Array.isArray(value) ? `[${content}]` : `{${content}}`);
}

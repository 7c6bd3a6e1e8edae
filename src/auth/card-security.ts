import type { SecurityScheme } from "../protocol/card.ts";
import type { AuthSettings } from "./authenticate.ts";

/** 0.3 names a scheme's kind in `type`, and 1.0 by the field that holds it. */
function inVersion1({ description, ...scheme }: SecurityScheme): object {
  if (scheme.type === "apiKey")
    return { apiKeySecurityScheme: { location: scheme.in, name: scheme.name, description } };
  if (scheme.type === "http") return { httpAuthSecurityScheme: { scheme: scheme.scheme, description } };
  return { openIdConnectSecurityScheme: { openIdConnectUrl: scheme.openIdConnectUrl, description } };
}

/** The card's security fields. Each requirement is an alternative, and an empty one lets anyone in. */
export function cardSecurity(
  settings: AuthSettings,
  custom: Record<string, SecurityScheme> | undefined,
  { legacy, bareScopes }: { legacy: boolean; bareScopes?: boolean },
): object {
  const { allowAnonymous, apiKeys, jwtVerifier } = settings;
  const schemes: Record<string, SecurityScheme> = {
    ...(apiKeys && { apiKey: { type: "apiKey", in: "header", name: "x-api-key" } }),
    ...((apiKeys || jwtVerifier) && { bearer: { type: "http", scheme: "bearer" } }),
    ...(jwtVerifier?.discoverable && { oidc: { type: "openIdConnect", openIdConnectUrl: jwtVerifier.discoveryUrl } }),
    ...custom,
  };
  const entries = Object.entries(schemes);
  if (entries.length === 0) return {};
  const scopesOf = (name: string): string[] => (name === "oidc" ? (jwtVerifier?.scopes ?? []) : []);
  const scopeList = (name: string): object => (bareScopes ? scopesOf(name) : { list: scopesOf(name) });
  const anyone = allowAnonymous ? [{}] : [];
  return {
    securitySchemes: Object.fromEntries(
      entries.map(([name, scheme]) => [name, { ...(legacy && scheme), ...inVersion1(scheme) }]),
    ),
    securityRequirements: [...entries.map(([name]) => ({ schemes: { [name]: scopeList(name) } })), ...anyone],
    ...(legacy && { security: [...entries.map(([name]) => ({ [name]: scopesOf(name) })), ...anyone] }),
  };
}

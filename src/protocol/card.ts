import type { Metadata } from "./model.ts";

export interface Skill {
  id: string;
  name: string;
  description: string;
  tags?: readonly string[];
  /** Requests that a caller could send. */
  examples?: readonly string[];
  inputModes?: readonly string[];
  outputModes?: readonly string[];
}

/** A way to authenticate, as OpenAPI writes it. */
export type SecurityScheme = { description?: string } & (
  | { type: "apiKey"; in: "header" | "query" | "cookie"; name: string }
  | { type: "http"; scheme: string }
  | { type: "openIdConnect"; openIdConnectUrl: string }
);

/** What the agent says about itself. Its URLs, protocol versions, capabilities and security are derived. */
export interface Card {
  name: string;
  description: string;
  skills: readonly Skill[];
  /** The agent's own version. Default: `1.0.0`. */
  version?: string;
  provider?: { organization: string; url: string };
  documentationUrl?: string;
  iconUrl?: string;
  /** The media types that it accepts, such as `image/*`. Default: `text/plain` and `application/json`. */
  defaultInputModes?: readonly string[];
  defaultOutputModes?: readonly string[];
  /** What the `authenticate` option accepts. Keys and JWTs are added from the settings. */
  securitySchemes?: Record<string, SecurityScheme>;
  /** The A2A extensions that the graph implements. */
  extensions?: readonly { uri: string; description?: string; required?: boolean; params?: Metadata }[];
}

export const DEFAULT_MODES = ["text/plain", "application/json"];

/** Every media type that the agent or one of its skills accepts. */
export const inputModes = (card: Card): string[] => [
  ...new Set([...(card.defaultInputModes ?? DEFAULT_MODES), ...card.skills.flatMap((skill) => skill.inputModes ?? [])]),
];

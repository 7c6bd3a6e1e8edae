import { ProtocolError } from "../protocol/errors.ts";

/** Each carries the challenge of RFC 6750 §3. */

export const unauthenticated = (message: string, error?: "invalid_token"): ProtocolError =>
  new ProtocolError("UNAUTHENTICATED", message, {
    "WWW-Authenticate": `Bearer realm="a2a"${error ? `, error="${error}"` : ""}`,
  });

export const forbidden = (message: string): ProtocolError =>
  new ProtocolError("PERMISSION_DENIED", message, {
    "WWW-Authenticate": 'Bearer realm="a2a", error="insufficient_scope"',
  });

/** The A2A x402 extension, in its standalone flow. Versions 0.1 and 0.2 use the same metadata. */

export const EXTENSION_URIS = [
  "https://github.com/google-a2a/a2a-x402/v0.1",
  "https://github.com/google-agentic-commerce/a2a-x402/blob/main/spec/v0.2",
];

export const STATUS = "x402.payment.status";
export const REQUIRED = "x402.payment.required";
export const PAYLOAD = "x402.payment.payload";
export const RECEIPTS = "x402.payment.receipts";
export const ERROR = "x402.payment.error";

export const usesExtension = (activated: string[]): boolean => activated.some((uri) => EXTENSION_URIS.includes(uri));

export const NONCE_USED = /nonce.*used|duplicate.*nonce|authorization.*used/i;

const CODES: [RegExp, string][] = [
  [NONCE_USED, "DUPLICATE_NONCE"],
  [/duplicate/, "DUPLICATE_NONCE"],
  [/insufficient/, "INSUFFICIENT_FUNDS"],
  [/valid_before|expired/, "EXPIRED_PAYMENT"],
  [/network/, "NETWORK_MISMATCH"],
  [/value|amount/, "INVALID_AMOUNT"],
  [/signature|payload|recipient/, "INVALID_SIGNATURE"],
];

/** The extension's error code for a facilitator's reason. */
export const errorCode = (reason: string): string =>
  CODES.find(([pattern]) => pattern.test(reason))?.[1] ?? "SETTLEMENT_FAILED";

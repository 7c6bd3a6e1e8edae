import { SetupError, TooLargeError } from "../util/errors.ts";
import { describeError, log } from "../util/log.ts";

/** JSON-RPC code, HTTP status and google.rpc status of each error (A2A 1.0 §5.4). */
const ERRORS = {
  PARSE_ERROR: [-32700, 400, "INVALID_ARGUMENT"],
  INVALID_REQUEST: [-32600, 400, "INVALID_ARGUMENT"],
  METHOD_NOT_FOUND: [-32601, 404, "NOT_FOUND"],
  INVALID_PARAMS: [-32602, 400, "INVALID_ARGUMENT"],
  INTERNAL_ERROR: [-32603, 500, "INTERNAL"],
  TASK_NOT_FOUND: [-32001, 404, "NOT_FOUND"],
  TASK_NOT_CANCELABLE: [-32002, 409, "FAILED_PRECONDITION"],
  UNSUPPORTED_OPERATION: [-32004, 400, "FAILED_PRECONDITION"],
  CONTENT_TYPE_NOT_SUPPORTED: [-32005, 415, "INVALID_ARGUMENT"],
  EXTENDED_AGENT_CARD_NOT_CONFIGURED: [-32007, 400, "FAILED_PRECONDITION"],
  EXTENSION_SUPPORT_REQUIRED: [-32008, 400, "FAILED_PRECONDITION"],
  VERSION_NOT_SUPPORTED: [-32009, 400, "FAILED_PRECONDITION"],
  // A2A has no codes for the rest. It leaves them to HTTP, so they keep their status in JSON-RPC too.
  UNAUTHENTICATED: [-32000, 401, "UNAUTHENTICATED"],
  PERMISSION_DENIED: [-32000, 403, "PERMISSION_DENIED"],
  // For a plugin, whose subclass gives the status.
  FAILED_PRECONDITION: [-32000, 400, "FAILED_PRECONDITION"],
  BODY_TOO_LARGE: [-32600, 413, "INVALID_ARGUMENT"],
  TOO_MANY_REQUESTS: [-32000, 429, "RESOURCE_EXHAUSTED"],
  UNAVAILABLE: [-32603, 503, "UNAVAILABLE"],
} as const;

export type ErrorReason = keyof typeof ERRORS;

/** A refusal whose message is meant for the caller. */
export class ProtocolError extends Error {
  readonly reason: ErrorReason;
  readonly headers: Record<string, string>;
  /** Fields for the response's body, beside the error. */
  body: object | undefined;

  constructor(reason: ErrorReason, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.reason = reason;
    this.headers = headers;
  }

  get status(): number {
    return ERRORS[this.reason][1];
  }

  get jsonRpcStatus(): number {
    return ERRORS[this.reason][0] === -32000 || [413, 503].includes(this.status) ? this.status : 200;
  }

  /** Before 1.0, `data` is an object and not a list of them. */
  toJsonRpc(requestId: string, legacy: boolean): object {
    const details = this.#details(requestId);
    return { code: ERRORS[this.reason][0], message: this.message, data: legacy ? details[0] : details };
  }

  toRest(requestId: string): object {
    const status = ERRORS[this.reason][2];
    return { code: this.status, status, message: this.message, details: this.#details(requestId) };
  }

  /** Hono answers with this when the error is left uncaught in one of the owner's routes, as one from `forCaller` may be. */
  getResponse(): Response {
    return Response.json({ error: this.toRest(crypto.randomUUID()) }, { status: this.status, headers: this.headers });
  }

  #details(requestId: string): object[] {
    const type = "type.googleapis.com/google.rpc.ErrorInfo";
    return [{ "@type": type, reason: this.reason, domain: "a2a-protocol.org", metadata: { requestId } }];
  }
}

export function taskNotFound(id: string): ProtocolError {
  return new ProtocolError(
    "TASK_NOT_FOUND",
    `Task ${JSON.stringify(id)} was not found. Send the id of a task that this agent returned to you, ` +
      "or a message without a taskId to start a new task.",
  );
}
/** These two carry the challenge of RFC 6750 §3. */

export const unauthenticated = (message: string, error?: "invalid_token"): ProtocolError =>
  new ProtocolError("UNAUTHENTICATED", message, {
    "WWW-Authenticate": `Bearer realm="a2a"${error ? `, error="${error}"` : ""}`,
  });

export const forbidden = (message: string): ProtocolError =>
  new ProtocolError("PERMISSION_DENIED", message, {
    "WWW-Authenticate": 'Bearer realm="a2a", error="insufficient_scope"',
  });

/** What a caller may be told about an error. Anything unexpected is logged, and only its id is told. */
export function toProtocolError(error: unknown, requestId: string = crypto.randomUUID()): ProtocolError {
  if (error instanceof ProtocolError) return error;
  if (error instanceof TooLargeError)
    return new ProtocolError("BODY_TOO_LARGE", `The task cannot grow. ${error.message}`);
  log("error", "error", { requestId, cause: describeError(error) });
  if (error instanceof SetupError) return new ProtocolError("UNAVAILABLE", error.message);
  return new ProtocolError(
    "INTERNAL_ERROR",
    `Something went wrong in the agent. Its log has the cause under ${requestId}.`,
  );
}

/** A `catch` handler that gives nothing for a task that is not found, and throws any other error again. */
export function ignoreNotFound(error: unknown): undefined {
  if (!(error instanceof ProtocolError && error.reason === "TASK_NOT_FOUND")) throw error;
}

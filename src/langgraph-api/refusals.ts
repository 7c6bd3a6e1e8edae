import { ProtocolError, toProtocolError } from "../protocol/errors.ts";

export const notFound = (kind: string, id: string): ProtocolError =>
  new ProtocolError("TASK_NOT_FOUND", `The ${kind} ${JSON.stringify(id)} was not found.`);

export const refusal = (message: string): ProtocolError => new ProtocolError("UNSUPPORTED_OPERATION", message);

/** A refusal as LangGraph's clients read it. Its server answers 422 to a request that it understands and will not serve. */
export function refusalResponse(error: unknown, requestId: string): Response {
  const { reason, status, message, headers, body } = toProtocolError(error, requestId);
  const isUnfit = reason === "UNSUPPORTED_OPERATION" || reason === "INVALID_PARAMS";
  return Response.json({ ...body, detail: message, message }, { status: isUnfit ? 422 : status, headers });
}

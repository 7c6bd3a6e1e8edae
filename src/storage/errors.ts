import { ProtocolError } from "../protocol/errors.ts";
import { SetupError } from "../util/errors.ts";
import { describeError, log } from "../util/log.ts";
import { NewerFormatError, TooLargeError } from "./database.ts";

/** What a caller may be told about an error. Anything unexpected is logged, and only its id is told. */
export function toProtocolError(error: unknown, requestId: string = crypto.randomUUID()): ProtocolError {
  if (error instanceof ProtocolError) return error;
  if (error instanceof TooLargeError)
    return new ProtocolError("BODY_TOO_LARGE", `The task cannot grow. ${error.message}`);
  log("error", "error", { requestId, cause: describeError(error) });
  if (error instanceof SetupError || error instanceof NewerFormatError)
    return new ProtocolError("UNAVAILABLE", error.message);
  return new ProtocolError(
    "INTERNAL_ERROR",
    `Something went wrong in the agent. Its log has the cause under ${requestId}.`,
  );
}

import { z } from "zod";
import type { Say } from "../../protocol/language.ts";
import { isRecord } from "../../util/json.ts";
import { toFieldLines, verbatim } from "../outcome/readable-text.ts";
import { withoutDefaultDescription } from "../upstream/sentences.ts";
import { readConsent } from "./consent.ts";

/** Lets a caller that only has text answer LangChain's `humanInTheLoopMiddleware`, in either of its modes. */

const action = z.object({ name: z.string(), args: z.unknown(), description: z.string().optional() });

const batch = z.object({
  actionRequests: z.array(action).min(1),
  reviewConfigs: z.array(z.object({ allowedDecisions: z.array(z.string()) })),
});

const single = action.extend({ type: z.literal("tool_approval") });

/** In its batched mode the middleware gives no schema, and throws for a decision of any other shape. */
const batchDecision = z.union([
  z.object({ type: z.literal("approve") }),
  z.object({ type: z.literal("reject"), message: z.string().optional() }),
  z.object({ type: z.literal("respond"), message: z.string() }),
  z.object({ type: z.literal("edit"), editedAction: z.object({ name: z.string(), args: z.looseObject({}) }) }),
]);

export interface Approval {
  question(say: Say): string;
  /** The resume value for a reply, or nothing if the reply is no clear and allowed decision. */
  decide(reply: unknown): unknown;
}

function describe({ name, args, description = "" }: z.infer<typeof action>, say: Say): string {
  const lines = [withoutDefaultDescription(description), say("action", { name }), toFieldLines(args)];
  return verbatim(lines.filter((line) => line && line !== "none").join("\n"));
}

function toDecision(reply: unknown): Record<string, unknown> | undefined {
  if (isRecord(reply)) return typeof reply.type === "string" ? reply : undefined;
  const consent = readConsent(String(reply));
  if (consent === "no") return { type: "reject", message: `The user rejected this action, saying: ${reply}` };
  return consent && { type: "approve" };
}

function question(actions: z.infer<typeof action>[], say: Say): string {
  const opening = say(actions.length > 1 ? "approveAll" : "approveOne", { count: actions.length });
  return [opening, ...actions.map((action) => describe(action, say)), say("howToApprove")].join("\n\n");
}

/** `schema` is the interrupt's response schema, in which the per-call mode names the decisions that it allows. */
export function asApproval(value: unknown, schema: unknown): Approval | undefined {
  const call = single.safeParse(value).data;
  if (call) {
    return {
      question: (say) => question([call], say),
      decide(reply) {
        const decision = toDecision(reply);
        return JSON.stringify(schema ?? "").includes(JSON.stringify(decision?.type)) ? decision : undefined;
      },
    };
  }
  const request = batch.safeParse(value).data;
  if (!request) return undefined;
  const { actionRequests, reviewConfigs } = request;
  return {
    question: (say) => question(actionRequests, say),
    decide(reply) {
      const replies =
        isRecord(reply) && Array.isArray(reply.decisions) ? reply.decisions : actionRequests.map(() => reply);
      const decisions = replies.map(toDecision);
      const allowed = decisions.every((decision, index) =>
        reviewConfigs[index]?.allowedDecisions.includes(String(batchDecision.safeParse(decision).data?.type)),
      );
      return allowed && decisions.length === actionRequests.length ? { decisions } : undefined;
    },
  };
}

import { z } from "zod";
import type { Dialect } from "../dialect.ts";
import { answerArtifact } from "../view.ts";
import { id, optional, parts } from "./fields.ts";
import { v01 } from "./v01.ts";
import { part, role } from "./v03.ts";

/**
 * The `tasks/send` of the python-a2a package. Its `id` and `sessionId` are ignored, because they are new on every
 * attempt.
 */

const ids = { message_id: optional(id), conversation_id: optional(id) };

const message = z.union(
  [
    z.object({ role, content: part, ...ids }).transform(({ content, ...rest }) => ({ ...rest, parts: [content] })),
    // python-a2a sends this form in its "Google compatible" mode.
    z
      .object({ role, parts: parts(part), metadata: optional(z.object(ids)) })
      .transform(({ metadata, ...rest }) => ({ ...rest, ...metadata })),
  ],
  'must have the role "user", and text as its content or parts',
);

export const pythonA2a: Dialect = {
  ...v01,
  methods: { "tasks/send": "send" },
  params: {
    send: z.object({ message }).transform(({ message: { role, parts, message_id = "", conversation_id } }) => ({
      message: { role, parts, messageId: message_id, contextId: conversation_id },
      blocking: true,
    })),
  },
  // python-a2a shows the last artifact, and sends the message again if there is none. So a question or a failure is
  // returned as an artifact too.
  reply(reply) {
    const statusMessage = "status" in reply && reply.status.message;
    return v01.reply(statusMessage ? { ...reply, artifacts: [answerArtifact(statusMessage.parts)] } : reply);
  },
};

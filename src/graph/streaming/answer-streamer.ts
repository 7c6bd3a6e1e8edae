import { AIMessageChunk, type BaseMessage } from "@langchain/core/messages";
import { OUTCOME_TOOL } from "../outcome/outcome.ts";
import { isUntitledOutputTool, type ModelCallTraits } from "../upstream/private-names.ts";
import { AnswerParser } from "./answer-parser.ts";

/**
 * Marks a model call whose text is the answer, so that it streams to the caller token by token.
 *
 * @example
 * const reply = await model.invoke(state.messages, { tags: [ANSWER_TAG] });
 */
export const ANSWER_TAG = "a2a:answer";

export interface AnswerListener {
  /** Whether anyone is streaming the task. If no one is, models are not asked to stream. */
  readonly hasSubscribers: boolean;
  /** Takes the next piece of the answer. `first` discards what was sent before. */
  answer(text: string, first: boolean): void;
}

/** Which of the top graph's model calls stream, beside those with `ANSWER_TAG`: all, those that write an outcome, or none. */
export type StreamingMode = "tokens" | "outcomes" | "tagged" | "off";

/** The first pattern matches a text that may still turn out to be JSON, and the second a text that starts as JSON. */
const MAY_OPEN_JSON = /^\s*(\[\s*|`{1,3}|```j?s?o?n?\s*)?$/;
const OPENS_JSON = /^\s*(\{|\[\s*[{"]|```json\s*\{)/;

/** A model call that may be writing the answer. */
interface Candidate {
  /** Picks the answer out of JSON. It is unset if the model's text is itself the answer. */
  parser?: AnswerParser;
  /** The first tokens are held back here until they show whether the model is writing JSON. */
  heldText?: string;
  /** A parser for each call of a structured-output tool, by the call's index. */
  callParsers: Map<number | undefined, AnswerParser>;
}

/** Picks the tokens of the answer out of a run's model calls, and passes them on. */
export class AnswerStreamer {
  readonly #listener: AnswerListener;
  readonly #mode: StreamingMode;
  readonly #candidates = new Map<string, Candidate>();
  /** The run id of the model call that the streamed answer comes from. */
  #streamingRunId = "";

  constructor(listener: AnswerListener, mode: StreamingMode) {
    this.#listener = listener;
    this.#mode = mode;
  }

  get wantsTokens(): boolean {
    return this.#listener.hasSubscribers && this.#candidates.size > 0;
  }

  callStarted(
    runId: string,
    tags: string[],
    { isInSubgraph, isSilenced, isByMiddleware, writesJson }: ModelCallTraits,
  ): void {
    const [mode, isTagged] = [this.#mode, tags.includes(ANSWER_TAG)];
    const mayBeAnswer = !isInSubgraph && !isSilenced && (mode === "outcomes" || (mode === "tokens" && !isByMiddleware));
    if (mode === "off" || !(isTagged || mayBeAnswer)) return;
    const parser = !isTagged && (writesJson || mode === "outcomes") ? new AnswerParser() : undefined;
    this.#candidates.set(runId, { parser, heldText: "", callParsers: new Map() });
  }

  callEnded(runId: string): void {
    this.#candidates.delete(runId);
  }

  token(runId: string, token: string, chunk: BaseMessage | undefined): void {
    const candidate = this.#candidates.get(runId);
    if (!candidate) return;
    let content = chunk?.text ?? token;
    if (!candidate.parser && candidate.heldText !== undefined) {
      // The first characters show whether the model is writing JSON after all.
      candidate.heldText += content;
      content = MAY_OPEN_JSON.test(candidate.heldText) ? "" : candidate.heldText;
      if (content) candidate.heldText = undefined;
      if (OPENS_JSON.test(content)) candidate.parser = new AnswerParser();
    }
    let text = candidate.parser?.push(content) ?? content;
    for (const { name = "", index, args = "" } of (AIMessageChunk.isInstance(chunk) && chunk.tool_call_chunks) || []) {
      if (name === OUTCOME_TOOL || isUntitledOutputTool(name)) candidate.callParsers.set(index, new AnswerParser());
      text += candidate.callParsers.get(index)?.push(args) ?? "";
    }
    // Of calls that run side by side, only the first that writes something is streamed.
    if (!text || (this.#streamingRunId !== runId && this.#candidates.has(this.#streamingRunId))) return;
    this.#listener.answer(text, this.#streamingRunId !== runId);
    this.#streamingRunId = runId;
  }
}

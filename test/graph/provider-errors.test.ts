import { expect, test } from "vitest";
import { classifyProviderError } from "../../src/graph/model-calls/provider-errors.ts";

const SAMPLES = {
  setup: [
    "Your account has been suspended.",
    "Budget has been exceeded! Current cost: 10.2, Max budget: 10",
    "The API deployment for this resource does not exist.",
    "Unexpected value(s) `foo` for the `anthropic-beta` header.",
    "tools: Tool names must be unique.",
    "Invalid 'frequency_penalty': decimal above maximum value.",
    "Function calling with a response mime type: 'application/json' is unsupported",
    '"auto" tool choice requires --enable-auto-tool-choice and --tool-call-parser to be set',
    "max_tokens exceeds this model's limit of 4096 tokens.",
  ],
  "too long": [
    "Input tokens exceed the configured limit of 272000 tokens.",
    "Input validation error: `inputs` tokens + `max_new_tokens` must be <= 4097.",
    "Range of input length should be [1, 30720]",
    "Request payload size exceeds the limit: 20971520 bytes.",
    "max_tokens must be at least 1, got -523.",
  ],
  filtered: ["Your request was rejected as a result of our safety system."],
  file: [
    "Timeout while downloading https://files.test/a.png.",
    "The image's size exceeds 5 MB.",
    "Image input modality is not enabled for this model",
  ],
  unexplained: ["messages.3.name: Extra inputs are not permitted", "Conversation roles must alternate."],
};

const classify = (status, message) => classifyProviderError(Object.assign(new Error(message), { status }), true);

test.each(Object.entries(SAMPLES).flatMap(([kind, texts]) => texts.map((text) => [text, kind])))(
  "a 400 that says %j is of the kind %j",
  (text, kind) => expect(classify(400, text)).toBe(kind),
);

test("a 429 is a refusal only if the request could never fit the limit", () => {
  const limit = "for gpt-4.1 in organization org-1 on tokens per min (TPM): Limit 30000";
  expect(classify(429, `Request too large ${limit}, Requested 45000.`)).toBe("too long");
  expect(classify(429, `Rate limit reached ${limit}, Used 29000, Requested 2000.`)).toBeUndefined();
});

import * as fc from "fast-check";
import { expect, test } from "vitest";
import { message, messageV1, textOf, uuid } from "../support/client.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const agent = useWorker();
const envelope = (method, params) => ({ jsonrpc: "2.0", id: 7, method, params });
const send = (fields) => envelope("message/send", { message: message("hi", fields) });
const sendV1 = (fields) => envelope("SendMessage", { message: messageV1("hi", fields) });
const post = async (body, headers) => (await agent.fetch("/", { method: "POST", body, headers })).json();
const nested = (depth) => (depth === 0 ? {} : { a: nested(depth - 1) });

test.each([
  ["{", -32700, "not valid JSON"],
  ["", -32700, "empty"],
  ["[]", -32600, "Batches"],
  [{ id: 1, method: "tasks/get" }, -32600, "jsonrpc"],
  [{ jsonrpc: "2.0", id: 1 }, -32600, "method"],
  [{ ...send(), id: {} }, -32600, "id must"],
  [envelope("constructor"), -32601, "no method"],
  [envelope("message/send"), -32602, "message: is required"],
  [envelope("message/send", []), -32602, "params"],
  [send({ parts: [{ kind: "text", text: { a: 1 } }] }), -32602, "message.parts[0].text"],
  [send({ parts: [] }), -32602, "message.parts"],
  [send({ parts: [{ kind: "video" }] }), -32602, "message.parts[0].kind"],
  [send({ parts: [{ kind: "file", file: { bytes: "!!" } }] }), -32602, "file.bytes: must be base64"],
  [send({ messageId: undefined }), -32602, "message.messageId"],
  [send({ role: "agent" }), -32602, "message.role"],
  [send({ contextId: "x".repeat(513) }), -32602, "limit of 512"],
  [send({ contextId: "\ud800" }), -32602, "not valid Unicode"],
  [send({ parts: Array(1001).fill({ text: "" }) }), -32602, "limit of 1000"],
  [send({ metadata: nested(64) }), -32602, "limit of 64"],
  [sendV1({ parts: [{ text: 1 }] }), -32602, "message.parts[0].text"],
  [sendV1({ parts: [{ text: "a", url: "b" }] }), -32602, "exactly one"],
  [envelope("GetTask", { id: "x", historyLength: -1 }), -32602, "historyLength"],
])("request %# gets %j's code and cause", async (body, code, cause) => {
  const { error } = await post(typeof body === "string" ? body : JSON.stringify(body));
  expect(error).toMatchObject({ code, message: expect.stringContaining(cause) });
});

test("no value in any field makes an internal error", async () => {
  const fields = ["messageId", "role", "parts", "contextId", "taskId", "metadata", "referenceTaskIds", "extensions"];
  const value = fc.oneof(
    fc.jsonValue(),
    fc.array(fc.dictionary(fc.constantFrom("text", "data", "file", "kind", "raw", "url"), fc.jsonValue())),
  );
  const property = fc.asyncProperty(
    fc.constantFrom(send, sendV1),
    fc.constantFrom(...fields),
    value,
    async (make, field, value) => {
      const { result, error } = await post(JSON.stringify(make({ [field]: value })));
      expect([undefined, -32602, -32001, -32005]).toContain(error?.code);
      expect(JSON.stringify(result ?? {})).not.toMatch(/"(TASK_STATE_FAILED|failed)"/);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 200 });
});

const sample = () => JSON.stringify(send({ parts: [{ kind: "text", text: "say Grüße" }] }));
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["UTF-8 with a byte-order mark", () => Buffer.from(`\ufeff${sample()}`), "application/json"],
  ["UTF-16 as PowerShell writes it", () => utf16(`\ufeff${sample()}\r\n`), "application/json; charset=utf-8"],
  ["big-endian UTF-16", () => utf16(`\ufeff${sample()}`).swap16(), "application/json"],
  ["UTF-16 without a mark", () => utf16(sample()), "application/json"],
  [
    "the charset that its header names",
    () => Buffer.from(sample(), "latin1"),
    'application/json; Charset="ISO-8859-1"',
  ],
  ["curl's default type", sample, "application/x-www-form-urlencoded"],
])("a body in %s reads like a clean one", async (_, body, type) => {
  expect(textOf((await post(body(), { "content-type": type })).result)).toBe("Grüße");
});

test("invalid UTF-8 and an unknown charset are refused", async () => {
  expect((await post(Buffer.from(sample(), "latin1"))).error).toMatchObject({
    code: -32700,
    message: expect.stringContaining("UTF-8"),
  });
  expect((await post(sample(), { "content-type": "application/json; charset=elvish" })).error.message).toContain(
    "elvish",
  );
});

test("a body past the limit gets 413, and a chunked one is not read to its end", async () => {
  const small = await startWorker({ options: { maxBodyBytes: 1000 } });
  const response = await small.post("message/send", { message: message("x".repeat(1000)) });
  expect([response.status, (await response.json()).error.message]).toEqual([
    413,
    expect.stringContaining("limit of 1000 bytes"),
  ]);
  const unending = new ReadableStream({ start: (controller) => controller.enqueue(new Uint8Array(2000)) });
  expect((await small.fetch("/", { method: "POST", body: unending, duplex: "half" })).status).toBe(413);
});

test.each([
  ["1.0", "GetTask", -32001],
  ["1.0.1", "GetTask", -32001],
  ["", "GetTask", -32001],
  ["0.3", "tasks/get", -32001],
  ["1.0", "tasks/get", -32601],
  ["2.0", "GetTask", -32009],
])("A2A-Version %j with %s gets %i", async (version, method, code) => {
  expect((await agent.with({ "a2a-version": version }).rpc(method, { id: uuid() })).error.code).toBe(code);
});

test("a required extension must be activated", async () => {
  const strict = await startWorker({ options: { card: { extensions: [{ uri: "urn:test:must", required: true }] } } });
  expect((await strict.rpc("message/send", { message: message("hi") })).error.code).toBe(-32008);
  expect(textOf(await strict.with({ "x-a2a-extensions": "urn:test:must" }).send("say ok"))).toBe("ok");
});

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { cli, emptyFolder, startCli } from "../support/command.ts";
import { listen } from "../support/listen.ts";
import { openAi, script } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { stockAgent } from "../support/stock-agent.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const agent = useWorker();
const chat = (input, ...flags) => cli(["chat", agent.url, ...flags], { input });

test.each([
  [["--help"], 0, "Exit codes"],
  [["chat", "-h"], 0, "Usage"],
  [[], 2, "Name a command"],
  [["chat"], 2, "the agent's URL"],
  [["chat", "a", "--jsn"], 2, "--jsn"],
  [["chat", "ftp://127.0.0.1"], 2, "no http or https URL"],
  [["chat", "127.0.0.1:2"], 1, "cannot be reached"],
])("%j exits with %i", async (args, code, text) => {
  const result = await cli(args);
  expect([result.code, result.stdout + result.stderr]).toEqual([code, expect.stringContaining(text)]);
});

describe("chat", () => {
  test("holds a conversation from a pipe, with answers alone on standard output", async () => {
    const result = await chat('ask "Which?"\r\n\r\nthis\nemit [{"progress":"Busy"}]\n');
    expect(result).toEqual({ code: 0, stdout: 'Which?\n{"answer":"this"}\nemitted\n', stderr: "Busy\n" });
  });

  test.each([Buffer.from("\ufeffsay Grüße"), Buffer.from("\ufeffsay Grüße\r\n", "utf16le")])(
    "reads what Windows pipes (%#)",
    async (input) => {
      expect((await chat(input)).stdout).toBe("Grüße\n");
    },
  );

  test("refuses a pipe in another encoding, and reports a failed task", async () => {
    expect(await chat(Buffer.from("say Grüße\n", "latin1"))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("UTF-8"),
    });
    expect(await chat("fail")).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(/^failed: /) });
  });

  test("shows a form's fields, and fills them in from one line", async () => {
    const schema = { type: "object", properties: { days: { type: "integer" }, note: { type: "string" } } };
    const steps = JSON.stringify([{ ask: "When?", schema }, { echo: true }]);
    expect(await chat(`emit ${steps}\ndays: 3; note: Rome\n`)).toEqual({
      code: 0,
      stdout: 'When?\n[{"days":3,"note":"Rome"}]\n',
      stderr: "Answer on one line: days: …; note: …\n",
    });
  });

  test("prints JSON, and goes on with a context", async () => {
    const { contextId, ...first } = JSON.parse((await chat("say one", "--json")).stdout);
    expect(first).toMatchObject({ state: "completed", text: "one" });
    expect((await chat("heard", "--context", contextId)).stdout).toBe('["say one","heard"]\n');
  });

  test("shows an agent's terminal escapes instead of sending them", async () => {
    const message = "\u001b]0;title\u0007\u009b2J\rover\u202e";
    const input = `emit ${JSON.stringify([{ progress: message }, { respond: { status: "completed", message } }])}`;
    const [plain, json] = [await chat(input), await chat(input, "--json")];
    expect((plain.stdout + plain.stderr + json.stdout).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(JSON.parse(json.stdout).text).toBe(message);
  });

  test("prints tokens as they come, and cancels on Ctrl-C", async () => {
    const model = openAi();
    const worker = await startWorker({ vars: { GRAPH: "marked" }, hosts: { "model.test": model } });
    script(model, { content: "thought" }, { content: "The first words", hold: new Promise(() => {}) });
    const { child, output, done } = startCli(["chat", worker.url], { input: "go" });
    await eventually(() => expect(output.stdout).toBe("The first words"));
    child.kill("SIGINT");
    expect((await done).code).toBe(130);
    await eventually(() => expect(worker.logged("turn")).toMatchObject([{ outcome: "canceled" }]));
  });

  test("sends a key or a token, and says when one is needed", async () => {
    const { url } = await startWorker({ vars: { ALLOW_ANONYMOUS: undefined, API_KEYS: "me:secret" } });
    const input = "say in";
    expect(await cli(["chat", url], { input })).toMatchObject({ code: 1, stderr: expect.stringContaining("--key") });
    expect((await cli(["chat", url, "--token", "secret"], { input })).stdout).toBe("in\n");
    expect(
      (await cli(["chat", `${url}/.well-known/agent.json`], { input, env: { A2A_API_KEY: "secret" } })).stdout,
    ).toBe("in\n");
  });

  test.each([
    ["1.0", true],
    ["1.0", false],
    ["0.3", true],
    ["0.3", false],
  ])("talks to the SDK's own server in %s (streaming: %s)", async (version, streaming) => {
    const server = await listen(stockAgent({ version, streaming }));
    onTestFinished(server.close);
    const { code, stdout } = await cli(["chat", server.url], { input: "a table\nMonday\n4" });
    expect([code, stdout]).toEqual([0, "Which day?\nHow many?\nBooked: a table, Monday, 4\n"]);
  });
});

test("joule writes the capability for a card, once", async () => {
  const cwd = emptyFolder();
  expect((await cli(["joule", agent.url, "--destination", "MY_DEST", "--callback"], { cwd })).code).toBe(0);
  const read = (path) => readFileSync(join(cwd, "joule/fixture", path), "utf8");
  expect(read("capability.sapdas.yaml")).toContain('destination: "MY_DEST"');
  expect(read("functions/call_agent.yaml")).toContain("pushNotifications: true");
  expect(await cli(["joule", agent.url], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("overwrite"),
  });
});

test("init makes a name of any folder's, and writes nothing if a file is in the way", async () => {
  const cwd = emptyFolder();
  await cli(["init", 'Mein "Büro" $Agent'], { cwd });
  expect(readFileSync(join(cwd, 'Mein "Büro" $Agent/wrangler.toml'), "utf8")).toContain('name = "mein-buro-agent"');
  const taken = emptyFolder();
  writeFileSync(join(taken, "wrangler.toml"), "mine");
  expect([(await cli(["init", taken])).code, readdirSync(taken)]).toEqual([1, ["wrangler.toml"]]);
});

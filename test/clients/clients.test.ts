import { describe, expect, test } from "vitest";
import { run } from "../support/command.ts";
import { openAi } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { useWorker } from "../support/worker.ts";
import { INSTALLED, python } from "./install.ts";
import { openExample } from "./site.ts";

/** Each real client, unmodified, holds the same two turns. What its user sees must be the question, and then the answer. */

const MESSAGES = ["Book a trip for Ada.", "To Oslo."];
const SHOWN = ["Where to?", "Ada is booked to Oslo, in seat 12A."];

const model = openAi(({ messages }) => ({ content: JSON.stringify(messages).includes("Ada") ? SHOWN[1] : "Who?" }));

const OFFLINE = {
  LITELLM_LOCAL_MODEL_COST_MAP: "True",
  MASTRA_TELEMETRY_DISABLED: "1",
  OTEL_SDK_DISABLED: "true",
  DO_NOT_TRACK: "1",
};

const inPython = (environment, client) => [python(environment), "test/clients/python/drive.py", client];
const inNode = (client) => [process.execPath, "test/clients/javascript/drive.mjs", client];
const BOTH = ["stream", "block"];

const CLIENTS = [
  ["Google ADK", inPython("sdk-1", "adk"), BOTH],
  ["Microsoft Agent Framework", inPython("sdk-1", "agent_framework"), BOTH],
  ["Microsoft Agent Framework with its user's HTTP client", inPython("sdk-1", "agent_framework_own_client"), BOTH],
  ["Strands", inPython("sdk-0.3", "strands"), BOTH],
  ["LiteLLM", inPython("sdk-0.3", "litellm"), BOTH],
  ["python-a2a", inPython("sdk-0.3", "python_a2a"), ["block"]],
  ["the Python SDK 0.3", inPython("sdk-0.3", "sdk_03"), BOTH],
  ["the Python SDK 1", inPython("sdk-1", "sdk_1"), BOTH],
  ["the Python SDK 1 over REST", ["env", "BINDING=HTTP+JSON", ...inPython("sdk-1", "sdk_1")], BOTH],
  ["the JavaScript SDK over REST", ["env", "BINDING=HTTP+JSON", ...inNode("sdk")], BOTH],
  ["AG-UI", inNode("ag_ui"), ["stream"]],
  ["Mastra", inNode("mastra"), ["stream"]],
  ["the JavaScript SDK", inNode("sdk"), BOTH],
  ["the Go SDK 0.3", [`${INSTALLED}/go-v03`], BOTH],
  ["the Go SDK 2", [`${INSTALLED}/go-v2`], BOTH],
  ["the Go SDK 2 over REST", ["env", "BINDING=HTTP+JSON", `${INSTALLED}/go-v2`], BOTH],
];

describe.each(["tokens", "piece"])("an answer in %s", (MODE) => {
  const agent = useWorker({
    // With keys, the card has security requirements to parse.
    vars: { GRAPH: "booking", MODE, API_KEYS: "ada:ada-key" },
    options: { allowedOrigins: ["*"] },
    hosts: { "model.test": model },
  });

  // A blocking reply is the same however the answer was written.
  const cases = CLIENTS.flatMap(([name, command, modes]) =>
    modes.filter((mode) => MODE === "tokens" || mode === "stream").map((mode) => [name, mode, command]),
  );

  test.concurrent.each(cases)("is shown once by %s (%s)", async (_, mode, [program, ...args]) => {
    const { code, stdout, stderr } = await run(program, [...args, mode, agent.url, ...MESSAGES], { env: OFFLINE }).done;
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout.trim().split("\n").at(-1))).toEqual(SHOWN);
  });

  test("is shown once by assistant-ui, in the web chat example in a browser", async () => {
    const page = await openExample("index.html", "chat.jsx", agent.url);
    const expected = [];
    for (const [turn, message] of MESSAGES.entries()) {
      await page.getByLabel("Message").fill(message);
      await page.getByRole("button", { name: "Send" }).click();
      expected.push(message, SHOWN[turn]);
      await eventually(async () => expect(await page.locator(".message").allTextContents()).toEqual(expected));
    }
  });
});

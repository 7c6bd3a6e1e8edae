import { expect, test } from "vitest";
import { textOf } from "../support/client.ts";
import { useWorker } from "../support/worker.ts";

const agent = useWorker({ vars: { PRESET: "textRoute", ALLOW_ANONYMOUS: "false", API_KEYS: "ada:ada-key" } });
const post = (client) => client.fetch("/text", { method: "POST", body: "say hello" });

test("a plugin's route submits a message as its caller, and follows the task", async () => {
  const ada = agent.with({ "x-api-key": "ada-key" });
  const response = await post(ada);
  const [id, ...updates] = (await response.text()).split("\n");
  expect([response.status, response.headers.has("x-request-id"), updates]).toEqual([201, true, ["hello", "completed"]]);
  expect(textOf(await ada.get(id))).toBe("hello");
});

test("a plugin's route refuses whom the agent refuses", async () => {
  expect((await post(agent)).status).toBe(401);
});

// Builds a commit, runs it in workerd, and records its requests and its calls to objects for test/release/deploy.test.ts.
// Usage: npx node scripts/record-release.mjs <commit>
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { startRequest, VARS } from "../test/release/exchange.ts";
import { BUILT } from "../test/support/build.ts";
import { idsOf, message, messageV1, uuid } from "../test/support/client.ts";
import { Runtime } from "../test/support/runtime.ts";

const FIXTURE = "test/fixtures/recorded.ts";

/** Builds the fixture with the commit's own source and lockfile. */
function build(commit) {
  const cwd = mkdtempSync(join(tmpdir(), "a2a-release-"));
  const run = (program, ...args) => execFileSync(program, args, { cwd, stdio: "inherit" });
  try {
    execFileSync("git", ["archive", "--output", join(cwd, "release.tar"), commit]);
    run("tar", "-xf", "release.tar");
    run("npm", "ci", "--include=dev", "--loglevel=error");
    cpSync(FIXTURE, join(cwd, FIXTURE));
    run("npx", "wrangler", "deploy", FIXTURE, "--dry-run", "--outdir", resolve(BUILT, commit));
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

/** Uses every operation that the first release had. */
async function play(url) {
  const steps = [];
  async function start(name, request) {
    const step = { name, request: { method: "POST", path: "/", headers: { "x-api-key": "key" }, ...request } };
    steps.push(step);
    const { finish } = await startRequest(url, step);
    return async () => {
      step.response = await finish();
      // A conversation tells its caller's index after it has replied.
      await setTimeout(500);
      return step.response.body?.result;
    };
  }
  const body = (method, params) => ({ jsonrpc: "2.0", id: 1, method, params });
  const send = async (name, request) => (await start(name, request))();
  const call = (name, method, params) => send(name, { body: body(method, params) });

  await send("send anonymously", { headers: {}, body: body("message/send", { message: message("hello") }) });
  const task = await call("ask", "message/send", { message: message("ask") });
  const { id, contextId } = task;
  await call("get", "tasks/get", { id });
  await call("get an unknown task", "tasks/get", { id: uuid() });
  const pushNotificationConfig = { id: "hook", url: "https://hooks.example.com/a" };
  await call("add a webhook", "tasks/pushNotificationConfig/set", { taskId: id, pushNotificationConfig });
  await call("list webhooks", "tasks/pushNotificationConfig/list", { id });
  await call("delete a webhook", "tasks/pushNotificationConfig/delete", { id, pushNotificationConfigId: "hook" });
  await call("resubscribe", "tasks/resubscribe", { id });
  await call("answer", "message/send", { message: message("a", idsOf(task)) });
  const finishSubscription = await start("subscribe until finished", { body: body("SubscribeToTask", { id }) });
  await setTimeout(300);
  await call("cancel", "tasks/cancel", { id });
  await finishSubscription();
  await call("cancel a finished task", "CancelTask", { id });
  await call("stream", "message/stream", { message: message("streamed") });
  await call("send in 1.0", "SendMessage", { message: messageV1("again", { contextId }) });
  await call("send before 0.3", "tasks/send", { id: "old", message: message("old") });
  await call("get before 0.3", "tasks/get", { id: "old" });
  const { nextPageToken } = await call("list", "ListTasks", { pageSize: 2, includeArtifacts: true });
  await call("list the next page", "ListTasks", { pageToken: nextPageToken });
  await call("list a conversation", "ListTasks", { contextId });
  await send("delete a conversation", { method: "DELETE", path: `/conversations/${contextId}` });
  const { sessionId } = await call("continue before 0.3", "tasks/send", { id: "old", message: message("b") });
  await send("delete a conversation from before 0.3", { method: "DELETE", path: `/conversations/${sessionId}` });
  await call("list what is left", "ListTasks", {});
  return steps;
}

if (!process.argv[2]) throw new Error("Name the release's commit: npx node scripts/record-release.mjs <commit>");
const commit = execFileSync("git", ["rev-parse", "--short=7", process.argv[2]], { encoding: "utf8" }).trim();
build(commit);
const runtime = await new Runtime({ script: commit, vars: VARS }).start();
try {
  const steps = await play(runtime.url);
  const calls = await (await fetch(`${runtime.url}/calls`)).json();
  const body = JSON.stringify({ binding: "CONVERSATIONS", name: "none", method: "noSuchMethod", args: [] });
  const unknownMethod = await (await fetch(`${runtime.url}/object`, { method: "POST", body })).json();
  // Each step and each call takes one line.
  const lines = (list) => `[\n${list.map((entry) => JSON.stringify(entry)).join(",\n")}\n]`;
  mkdirSync("test/release/recorded", { recursive: true });
  writeFileSync(
    `test/release/recorded/${commit}.json`,
    `{"unknownMethod":${JSON.stringify(unknownMethod)},\n"steps":${lines(steps)},\n"calls":${lines(calls)}}\n`,
  );
} finally {
  await runtime.stop();
}

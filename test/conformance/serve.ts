import { bundle } from "../support/build.ts";
import { Runtime } from "../support/runtime.ts";

/** Serves the conformance agent. The kit registers webhooks at example.com, so only loopback is really reached. */

await bundle("conformance", "test/conformance/worker.ts");

const forward = async (request) =>
  fetch(request.url, { method: request.method, headers: [...request.headers], body: await request.text() });
const outside = [
  "example.com",
  "webhook.example.com",
  "webhook1.example.com",
  "webhook2.example.com",
  "secure.example.com",
  "test.example.com",
];

const agent = new Runtime({
  script: "conformance",
  port: 9999,
  vars: { PUSH_ALLOWED_HOSTS: ["localhost", "127.0.0.1", ...outside].join() },
  hosts: { localhost: forward, "127.0.0.1": forward },
});
console.log(`Serving on ${(await agent.start()).url}`);

// `wrangler dev`, open to anonymous callers on this machine only, with a request to try once it is up.
import { fork } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const wrangler = join(dirname(createRequire(import.meta.url).resolve("wrangler/package.json")), "bin/wrangler.js");
const child = fork(wrangler, ["dev", "--var", "ALLOW_ANONYMOUS:true", ...process.argv.slice(2)]);

const request = {
  jsonrpc: "2.0",
  id: 1,
  method: "message/send",
  params: { message: { messageId: "1", role: "user", parts: [{ kind: "text", text: "Convert 300 USD to EUR" }] } },
};

child.on("message", function announce(message) {
  const { event, ip, port } = typeof message === "string" ? JSON.parse(message) : message;
  if (event !== "DEV_SERVER_READY") return;
  child.off("message", announce);
  const url = `http://${["0.0.0.0", "*"].includes(ip) || ip.includes(":") ? "localhost" : ip}:${port}/`;
  console.log(`\nTry it:\n\n  curl ${url} -H 'Content-Type: application/json' -d '${JSON.stringify(request)}'\n`);
});

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => child.kill(signal));
child.on("exit", (code) => process.exit(code ?? 0));

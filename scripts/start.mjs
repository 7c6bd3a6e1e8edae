// `wrangler dev`, open to anonymous callers on this machine only, with a request to try once it is up.
import { fork } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const flags = process.argv.slice(2);
const open = flags.some((flag) => flag.includes("ALLOW_ANONYMOUS")) ? [] : ["--var", "ALLOW_ANONYMOUS:true"];
const wrangler = join(dirname(createRequire(import.meta.url).resolve("wrangler/package.json")), "bin/wrangler.js");
const child = fork(wrangler, ["dev", ...flags, ...open]);

async function suggest(url) {
  const card = await fetch(url)
    .then((response) => response.json())
    .catch(() => ({}));
  const parts = [{ kind: "text", text: card.skills?.[0]?.examples?.[0] ?? "Hello" }];
  const request = {
    jsonrpc: "2.0",
    id: 1,
    method: "message/send",
    params: { message: { messageId: "1", role: "user", parts } },
  };
  const body = JSON.stringify(request).replaceAll("'", String.raw`\u0027`);
  console.log(`\nOpen ${url} to chat, or try:\n\n  curl ${url} -H 'Content-Type: application/json' -d '${body}'\n`);
}

child.on("message", function announce(message) {
  const { event, ip, port } = typeof message === "string" ? JSON.parse(message) : message;
  if (event !== "DEV_SERVER_READY") return;
  child.off("message", announce);
  suggest(`http://${["0.0.0.0", "*"].includes(ip) || ip.includes(":") ? "localhost" : ip}:${port}/`);
});

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => child.kill(signal));
child.on("exit", (code) => process.exit(code ?? 0));

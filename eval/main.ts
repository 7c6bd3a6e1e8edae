import { conversations, play } from "./play.ts";

/** npm run eval -- [url]. A2A_API_KEY holds the agent's key, if it wants one. */

const url = process.argv[2] ?? "http://localhost:8787";
const key = process.env.A2A_API_KEY;

async function send(params) {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", ...(key && { "x-api-key": key }) },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "message/send", params }),
  }).catch(() => undefined);
  const { result, error } = (await response?.json().catch(() => undefined)) ?? {};
  if (result) return result;
  console.error(
    error
      ? JSON.stringify(error.message)
      : `No agent answers at ${url}. Run npm start first, or name its URL: npm run eval -- <url>`,
  );
  process.exit(2);
}

const counts = { right: 0, asked: 0, "declined or failed": 0, "silently wrong": 0 };
for (const turns of conversations) {
  const { verdict, ...turn } = await play(turns, send);
  counts[verdict]++;
  if (verdict !== "right") console.log(`${verdict}: ${JSON.stringify(turn)}`);
}
console.log(`\n${conversations.length} conversations, model-written and model-labelled:`);
for (const [verdict, count] of Object.entries(counts)) console.log(`${String(count).padStart(5)}  ${verdict}`);
process.exitCode = counts["silently wrong"] > 0 ? 1 : 0;

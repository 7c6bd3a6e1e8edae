import type { Card } from "../protocol/card.ts";

/** On one line, and with nothing that Markdown would take for a link, a tag or emphasis. */
const inline = (text: string): string =>
  text
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .replace(/[\\`*_[\]<>]|^[#+-]/g, "\\$&");

/** The agent for a language model that has found its site, in the format of llmstxt.org. */
export function llmsTxt({ name, description, skills }: Card, url: string, cardUrl: string, links: string[]): string {
  const abilities = skills.flatMap((skill) => [
    `- ${inline(skill.name)}: ${inline(skill.description)}`,
    ...(skill.examples ?? []).map((example) => `  - Example: ${inline(example)}`),
  ]);
  return [
    `# ${inline(name)}`,
    `> ${inline(description)}`,
    `This is an A2A (Agent2Agent) agent. POST JSON-RPC to <${url}>: SendMessage in A2A 1.0, or message/send in 0.3. ` +
      "Send a reply's contextId with your next message to go on with the conversation.",
    abilities.join("\n"),
    "## Protocol",
    [`[Agent card](${cardUrl}): endpoints, skills and how to authenticate`, ...links]
      .map((link) => `- ${link}\n`)
      .join(""),
  ]
    .filter(Boolean)
    .join("\n\n");
}

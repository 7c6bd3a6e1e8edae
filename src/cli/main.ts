#!/usr/bin/env node
import { existsSync } from "node:fs";
import { type ParseArgsConfig, parseArgs } from "node:util";
import { adopt } from "./adopt.ts";
import { chat } from "./chat.ts";
import { dev } from "./dev.ts";
import { init } from "./init.ts";
import { joule } from "./joule.ts";
import { manifest } from "./library.ts";
import { errorText, print, printStatus, UsageError } from "./terminal.ts";

const HELP = `Usage: langgraph-a2a-worker <command>

  init <dir>      Make a small working agent. It never overwrites a file.
  init            Beside a langgraph.json: add a Worker that serves its graph. It edits no source file.
    --graph <name>        Which graph, if there are several

  dev             Run wrangler dev, with the console open, and to anyone unless a key or an issuer is set.
                  Any further arguments go to wrangler.

  chat <url>      Talk to any A2A agent, at a prompt or with one message a line from a pipe.
    --key <key>           An API key. Default: $A2A_API_KEY
    --token <token>       A Bearer token. Default: $A2A_TOKEN
    --context <id>        Go on with this conversation
    --json                Print each outcome as one line of JSON

  joule <url>     Write the SAP Joule capability for an agent's card.
    --out <dir>           Where to. Default: joule
    --destination <name>  The BTP destination. Default: the agent's name in capitals
    --callback            Have Joule take answers through its callback, for long tasks

  --help, --version

Exit codes: 0 done, 1 an error or a piped task that did not succeed, 2 wrong usage, 130 interrupted.
Set NO_COLOR to turn colour off.`;

const text = { type: "string" } as const;
const flag = { type: "boolean" } as const;

/** A command's one argument, and its options. */
function parse<Options extends ParseArgsConfig["options"]>(
  args: string[],
  argumentDescription: string,
  options: Options,
  optional = false,
): [string, ReturnType<typeof parseArgs<{ options: Options }>>["values"]] {
  try {
    const { positionals, values } = parseArgs({ args, options, allowPositionals: true });
    if (positionals.length === 1 && positionals[0]) return [positionals[0], values];
    if (positionals.length === 0 && optional) return ["", values];
  } catch (error) {
    throw new UsageError(errorText(error).replace(/\. To specify.*/s, "."));
  }
  throw new UsageError(`This command takes one argument: ${argumentDescription}.`);
}

async function main([command, ...args]: string[]): Promise<number> {
  const wantsHelp = command === "help" || [command, ...args].some((arg) => arg === "--help" || arg === "-h");
  if (wantsHelp || command === "--version") {
    print(wantsHelp ? HELP : manifest().version);
    return 0;
  }
  if (command === "dev") return dev(args);
  if (command === "init") {
    const [folder, { graph }] = parse(
      args,
      "the folder to make, unless a langgraph.json is here",
      { graph: text },
      existsSync("langgraph.json"),
    );
    if (folder && graph) throw new UsageError("--graph is for init with no folder, beside a langgraph.json.");
    return folder ? init(folder) : adopt(graph);
  }
  if (command === "chat")
    return chat(...parse(args, "the agent's URL", { key: text, token: text, context: text, json: flag }));
  if (command === "joule")
    return joule(...parse(args, "the agent's URL", { out: text, destination: text, callback: flag }));
  throw new UsageError(command ? `There is no command ${command}.` : "Name a command: init, dev, chat or joule.");
}

// Writing fails when the reader closes the pipe early, as `head` does, and that is no error of this command.
process.stdout.on("error", () => process.exit(0));

const code = await main(process.argv.slice(2)).catch((error) => {
  printStatus(errorText(error), "red");
  if (error instanceof UsageError) printStatus("See langgraph-a2a-worker --help.");
  return error instanceof UsageError ? 2 : 1;
});
process.stdout.write("", () => process.exit(code));

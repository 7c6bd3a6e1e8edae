import { type Credentials, connectToAgent } from "./connect.ts";
import { writeNew } from "./files.ts";
import { type CapabilityOptions, jouleCapability } from "./joule-capability.ts";
import { print, UsageError } from "./terminal.ts";

export async function joule(url: string, options: Credentials & CapabilityOptions & { out?: string }): Promise<number> {
  const { out = "joule", destination } = options;
  if (destination !== undefined && !/^[\w.-]+$/.test(destination)) {
    throw new UsageError("--destination can only hold letters, digits, dots, hyphens and underscores.");
  }
  const { name, description = "", skills = [] } = (await connectToAgent(url, options)).card;
  const files = jouleCapability({ name, description, skills }, options);
  writeNew(out, files);
  print([`Wrote the capability for ${name} to ${out}:`, ...Object.keys(files)].join("\n  "));
  print(
    "\nCreate the BTP destination that capability.sapdas.yaml names, then run in that folder: joule deploy -c -n <assistant>",
  );
  return 0;
}

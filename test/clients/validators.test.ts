import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { z } from "zod";
import { jouleCapability } from "../../src/cli/joule-capability.ts";
import { run } from "../support/command.ts";
import { startWorker } from "../support/worker.ts";
import { INSTALLED, python } from "./install.ts";

/** What we write, checked by its readers' own code and schemas. */

const FULL = {
  vars: { API_KEYS: "ada:key", JWT_ISSUER: "https://id.test", JWT_AUDIENCE: "a", JWT_SCOPES: "read" },
  card: {
    name: "Währung 💶",
    provider: { organization: "Acme", url: "https://acme.test" },
    extensions: [{ uri: "urn:a", required: false, params: { 10: 1.5, 9: true, b: "", c: [] } }],
    skills: [{ id: "a", name: "A", description: "«A»", examples: ["€5"], inputModes: [] }],
  },
};

test.each([
  ["a plain", { vars: {}, card: {} }],
  ["a full", FULL],
])("%s signed card verifies in the Python SDK 0.3 and 1", async (_, { vars, card }) => {
  const SIGNING_KEY = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({
    type: "pkcs8",
    format: "pem",
  });
  const agent = await startWorker({ vars: { ...vars, SIGNING_KEY }, options: { card } });
  for (const sdk of ["sdk-0.3", "sdk-1"]) {
    const { stdout, stderr } = await run(python(sdk), ["test/clients/python/verify_card.py", agent.url]).done;
    expect(stdout.trim(), `${sdk} ${stderr}`).toBe("verified");
  }
});

test("the capability for any card fits the schemas of Joule's command line", async () => {
  const read = (name) => JSON.parse(readFileSync(`${INSTALLED}/package/dist/schemas/${name}.schema.json`, "utf8"));
  const [assistant, described] = [read("da.sapdas"), read("ai_assistant")];
  const check = ({ $defs }, schema, value) => z.fromJSONSchema({ ...schema, $defs }).parse(value);
  const find = (schema, key) =>
    schema?.properties?.[key] ??
    (typeof schema === "object" &&
      Object.values(schema ?? {})
        .map((inner) => find(inner, key))
        .find(Boolean));
  const text = fc.oneof(
    fc.string({ maxLength: 900, size: "max" }),
    fc.string({ unit: "binary" }),
    fc.lorem({ maxCount: 200, size: "max" }),
  );
  const property = fc.property(text, text, (name, description) => {
    const [config, { metadata }] = Object.values(jouleCapability({ name, description, skills: [] })).map((file) =>
      parse(file),
    );
    for (const key of ["name", "schema_version"]) check(assistant, find(assistant, key), config[key]);
    check(assistant, find(assistant, "folder"), config.capabilities[0].folder);
    for (const key of ["name", "namespace", "version"])
      check(assistant, assistant.$defs[`capability_${key}`], metadata[key]);
    for (const key of ["display_name", "description"]) check(described, find(described, key), metadata[key]);
  });
  const examples = ["HR", "Purchase order approval assistant for a whole region", ""].map((name) => [
    name,
    "x".repeat(600),
  ]);
  await fc.assert(property, { seed: 17, numRuns: 300, examples });
});

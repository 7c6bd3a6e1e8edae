import { globSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";

/** A part of src/ may import from the lines below its own, and never from its own line or one above. */
const LAYERS = [
  ["worker.ts"],
  ["currency"],
  ["index.ts", "delegate", "payments", "cli"],
  ["define-agent.ts", "client"],
  ["http"],
  ["conversation", "page"],
  ["agent.ts", "account"],
  ["graph", "settings.ts", "rpc.ts"],
  ["checkpoint", "joule", "procedures.ts"],
  ["auth"],
  ["storage", "signing.ts", "variables.ts"],
  ["protocol"],
  ["json.ts", "log.ts", "words.ts"],
];

/** Types that tie the parts together. Any part may name them, and they bring no code with them. */
const CONTRACTS = ["options.ts", "plugin.ts", "settings.ts"];

const partOf = (path) => relative("src", path).split("/")[0];
const layerOf = (part) => LAYERS.findIndex((parts) => parts.includes(part));

const imports = globSync("src/**/*.ts").flatMap((file) =>
  [...readFileSync(file, "utf8").matchAll(/^(?:import|export) (type )?(?:[^;]*? from )?"([^"]*)";/gm)].map(
    ([, typeOnly, specifier]) => ({
      file,
      from: partOf(file),
      to: specifier.startsWith(".") ? partOf(join(dirname(file), specifier)) : undefined,
      specifier,
      typeOnly,
    }),
  ),
);

const inner = imports.filter(({ from, to }) => to && to !== from);
const described = (found) => found.map(({ file, specifier }) => `${file} imports ${specifier}`);

test("imports run one way", () => {
  const wrong = inner
    .filter(({ from, to, typeOnly }) => !typeOnly || !(CONTRACTS.includes(from) || CONTRACTS.includes(to)))
    .filter(({ from, to }) => layerOf(from) < 0 || layerOf(to) <= layerOf(from));
  expect(inner.length).toBeGreaterThan(100);
  expect(described(wrong)).toEqual([]);
});

test("the currency agent uses the public API alone", () => {
  expect(described(inner.filter(({ from, to }) => from === "currency" && to !== "index.ts"))).toEqual([]);
});

test("the library imports only packages that it declares, and x402's only for payments", () => {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const declared = Object.keys({ ...dependencies, ...peerDependencies });
  const wrong = imports
    // These are bundled, or are no part of the package.
    .filter(({ file, to }) => !to && !/^src\/(currency|cli|page\/browser|joule\/capability)/.test(file))
    .filter(({ specifier }) => !/^(node|cloudflare):/.test(specifier))
    .filter(
      ({ from, specifier }) =>
        !declared.some((name) => `${specifier}/`.startsWith(`${name}/`)) ||
        (specifier.startsWith("@x402/") && from !== "payments"),
    );
  expect(described(wrong)).toEqual([]);
});

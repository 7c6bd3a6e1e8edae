import { globSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";

/** A part of src/ may import from the lines below its own, and never from its own line or one above. */
const LAYERS = [
  ["worker.ts"],
  ["currency"],
  ["index.ts", "node.ts", "cli"],
  ["define-agent.ts", "api.ts", "testing", "texts"],
  ["assemble-agent.ts"],
  ["admin", "langgraph-api", "delegate", "payments", "mcp", "joule"],
  ["http", "client"],
  ["caller"],
  ["conversation", "page"],
  ["config", "account"],
  ["plugin"],
  ["graph"],
  ["checkpoint", "store", "auth"],
  ["sqlite", "rpc"],
  ["protocol"],
  ["util"],
];

const OPTIONAL = LAYERS.find((parts) => parts.includes("payments"));

const partOf = (path) => relative("src", path).split("/")[0];
const layerOf = (part) => LAYERS.findIndex((parts) => parts.includes(part));

const files = globSync("src/**/*.{ts,tsx}");

const imports = files.flatMap((file) =>
  [...readFileSync(file, "utf8").matchAll(/^(?:import|export) (?:[^;]*? from )?"([^"]*)";/gm)].map(([, specifier]) => {
    const target = specifier.startsWith(".") ? join(dirname(file), specifier) : undefined;
    return { file, target, specifier, from: partOf(file), to: target && partOf(target) };
  }),
);

/** What is left when everything that imports nothing is taken away, again and again. */
function inCircles(edges) {
  const left = edges.filter(([, to]) => edges.some(([from]) => from === to));
  return left.length < edges.length ? inCircles(left) : left;
}

const inner = imports.filter(({ from, to }) => to && to !== from);
const described = (found) => found.map(({ file, specifier }) => `${file} imports ${specifier}`);

test("imports run one way, types included", () => {
  expect(inner.length).toBeGreaterThan(100);
  expect(described(inner.filter(({ from, to }) => layerOf(from) < 0 || layerOf(to) <= layerOf(from)))).toEqual([]);
});

test.each([
  ["files", (path) => path],
  ["folders", (path) => (dirname(path) === "src" ? path : dirname(path))],
])("no %s import each other in a circle", (_, unitOf) => {
  const edges = imports.flatMap(({ file, target }) => (target ? [[unitOf(file), unitOf(target)]] : []));
  const between = edges.filter(([from, to]) => from !== to);
  expect(inCircles(between)).toEqual([]);
  expect(inCircles([...between, between[0].toReversed()])).not.toEqual([]);
});

test("optional parts use the caller's client and the plugin seam, and nothing of the core's insides", () => {
  const allowed = ["caller", "plugin", "client", "page", "protocol", "util"];
  expect(described(inner.filter(({ from, to }) => OPTIONAL.includes(from) && !allowed.includes(to)))).toEqual([]);
});

test("LangGraph's private names are in one folder", () => {
  const names =
    /branch:to:|__pregel_|lc_graph_name|lg_is_pregel|graph:step:|langgraph_checkpoint_ns|\.prototype\.\w+ =/;
  const using = files.filter((file) => !file.includes(".generated.") && names.test(readFileSync(file, "utf8")));
  expect([...new Set(using.map(dirname))]).toEqual(["src/graph/upstream"]);
});

test("the currency agent uses the public API alone", () => {
  expect(described(inner.filter(({ from, to }) => from === "currency" && to !== "index.ts"))).toEqual([]);
});

test("the library imports only packages that it declares, and an optional one only for its part", () => {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const declared = Object.keys({ ...dependencies, ...peerDependencies });
  const wrong = imports
    // These are bundled, or are no part of the package.
    .filter(({ file, to }) => !to && !/^src\/(currency|cli|\w+\/browser)/.test(file))
    .filter(({ specifier }) => !/^(node|cloudflare):/.test(specifier))
    .filter(
      ({ from, specifier }) =>
        !declared.some((name) => `${specifier}/`.startsWith(`${name}/`)) ||
        (specifier.startsWith("@x402/") && from !== "payments") ||
        (specifier.startsWith("@modelcontextprotocol/") && from !== "mcp"),
    );
  expect(described(wrong)).toEqual([]);
});

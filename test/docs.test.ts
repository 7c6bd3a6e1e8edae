import { existsSync, globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { run } from "./support/command.ts";

const pages = globSync(["*.md", "docs/*.md"]).map((path) => ({ path, text: readFileSync(path, "utf8") }));

test("every TypeScript sample, example and template type-checks against the built package", async () => {
  const folder = ".wrangler/samples";
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  // The tutorial's files import each other, and have a test of their own.
  const samples = pages
    .filter(({ path }) => path !== "docs/tutorial.md")
    .flatMap(({ text }) => [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code));
  for (const [index, code] of samples.entries()) writeFileSync(`${folder}/${index}.ts`, code);
  const config = {
    extends: "../../templates/tsconfig.json",
    include: ["*.ts", "../../examples", "../../templates/src"],
    // These have packages of their own, and are checked with them.
    exclude: ["../../examples/payments"],
  };
  writeFileSync(`${folder}/tsconfig.json`, JSON.stringify(config));
  expect(samples.length).toBeGreaterThan(2);
  expect(await run("node_modules/.bin/tsc", ["-p", folder]).done).toEqual({ code: 0, stdout: "", stderr: "" });
});

test("every link leads somewhere, and those of the packaged pages stay within the package", async () => {
  const { stdout } = await run("npm", ["pack", "--dry-run", "--json", "--ignore-scripts"]).done;
  const packaged = JSON.parse(stdout)[0].files.map(({ path }) => path);
  expect(packaged.filter((path) => path.includes("node_modules"))).toEqual([]);
  const anchorsOf = (path) =>
    [...readFileSync(path, "utf8").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap(({ path, text }) =>
    [...text.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
      .map(([, file, anchor]) => [file ? join(dirname(path), file) : path, anchor])
      .filter(([target, anchor]) => {
        const exists = packaged.includes(path) ? packaged.includes(target) : existsSync(target);
        return !exists || (anchor && !anchorsOf(target).includes(anchor));
      }),
  );
  expect(broken).toEqual([]);
});

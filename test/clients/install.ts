import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { resolve } from "node:path";

/** Installs the real clients, at the versions in the lock files beside this one. It needs Python 3.11 or later, and Go. */

export const INSTALLED = resolve(".wrangler/clients");

export const python = (environment) => `${INSTALLED}/${environment}/bin/python`;

const run = (program, args, cwd = "test/clients") => execFileSync(program, args, { cwd, stdio: "inherit" });

export default function install() {
  if (!existsSync(`${INSTALLED}/uv/bin/uv`)) {
    run("python3", ["-m", "venv", `${INSTALLED}/uv`]);
    run(python("uv"), ["-m", "pip", "install", "--quiet", "uv==0.13.15"]);
  }
  // Some need a2a-sdk 0.3, and the others 1.x.
  for (const environment of ["sdk-0.3", "sdk-1", "x402"]) {
    const uv = (...args) => run(`${INSTALLED}/uv/bin/uv`, ["--quiet", ...args]);
    if (!existsSync(python(environment))) uv("venv", "--python", python("uv"), `${INSTALLED}/${environment}`);
    uv("pip", "sync", "--compile-bytecode", "--python", python(environment), `python/${environment}.txt`);
  }
  for (const folder of ["test/clients/javascript", "examples/web-chat"]) run("npm", ["ci", "--loglevel=error"], folder);
  // Only its schemas are used, so none of its dependencies is installed.
  const tarball = execFileSync("npm", ["pack", "--silent", "@sap/joule-studio-cli-core@2.0.2"], { cwd: INSTALLED });
  run("tar", ["xzf", String(tarball).trim(), "package/dist/schemas"], INSTALLED);
  for (const name of ["v03", "v2"])
    run("go", ["build", "-o", `${INSTALLED}/go-${name}`, `./${name}`], "test/clients/go");
}

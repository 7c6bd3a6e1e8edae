import { readFileSync } from "node:fs";

/**
 * A Worker's stack names lines of its bundle, and workerd reads no source map. But a Worker can read its own bundle,
 * in which, unless it is minified, a comment names the file that each piece of code came from.
 */

/** The place at the end of a line of a stack, as in `at reply (file:///…/worker.js:12:5)`. */
const FRAME = /(?<=^ +at (?:.* \(|async )?)(?:[^\s()]*\/)?([\w.-]+\.m?js):(\d+):\d+(\)?)$/gm;

const SOURCE_COMMENT = /^\/\/ (\S+\.[cm]?[jt]sx?)$/;

const MAX_CODE = 160;

function bundleLines(name: string): string[] {
  try {
    return readFileSync(`/bundle/${name}`, "utf8").split("\n");
  } catch {
    return [];
  }
}

/** A stack whose frames name their source files, and quote the lines that are the owner's own. */
export function withSourceFiles(stack: string): string {
  const bundles = new Map<string, string[]>();
  return stack.replace(FRAME, (frame, name: string, line: string, closing: string) => {
    const lines = bundles.get(name) ?? bundleLines(name);
    bundles.set(name, lines);
    const comment = lines.findLast((text, at) => at < Number(line) && SOURCE_COMMENT.test(text));
    if (!comment) return frame;
    const [file, code = ""] = [comment.slice(3), lines[Number(line) - 1]?.trim()];
    if (file.includes("node_modules/")) return file.replace(/.*node_modules\//, "") + closing;
    return `${file}${closing}\n        ${code.slice(0, MAX_CODE)}`;
  });
}

import { element } from "./dom.ts";
import type { Part } from "./wire.ts";

export async function filePart(file: File): Promise<Part> {
  const reader = new FileReader();
  await new Promise((onload, onerror) => Object.assign(reader, { onload, onerror }).readAsDataURL(file));
  const bytes = String(reader.result).split(",").at(-1);
  return { kind: "file", file: { name: file.name, mimeType: file.type || "application/octet-stream", bytes } };
}

/** A button that saves something. Its type is not passed on, so the browser never opens it as a page of ours. */
export function downloadButton(name: string, content: () => BlobPart): HTMLElement {
  const save = (): void => {
    const href = URL.createObjectURL(new Blob([content()], { type: "application/octet-stream" }));
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return element(
    "button",
    { type: "button", className: "file", onclick: save, ariaLabel: `Download ${name}` },
    `↓ ${name}`,
  );
}

/** As an `img`, even an SVG runs no script and loads nothing. */
const IMAGE = /^image\/(png|jpeg|gif|webp|svg\+xml)$/;

export function fileView({
  name = "file",
  mimeType = "",
  bytes,
  uri = "",
}: Extract<Part, { kind: "file" }>["file"]): HTMLElement {
  if (bytes !== undefined) {
    const button = downloadButton(name, () => Uint8Array.from(atob(bytes), (byte) => byte.charCodeAt(0)));
    if (!IMAGE.test(mimeType)) return button;
    return element("figure", {}, element("img", { src: `data:${mimeType};base64,${bytes}`, alt: name }), button);
  }
  if (!/^https?:/i.test(uri)) return element("span", { className: "file" }, `${name}: ${uri}`);
  return element("a", { className: "file", href: uri, target: "_blank", rel: "noopener noreferrer" }, `↗ ${name}`);
}

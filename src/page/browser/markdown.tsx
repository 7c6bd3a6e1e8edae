import { Lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { type ComponentChildren, h, type VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";

/** Markdown becomes elements, and never HTML text. So markup in it stays text, and a streamed answer changes only at its end. */

/** Text that grows in place, which keeps the reader's selection. */
function Text({ text }: { text: string }): VNode {
  const span = useRef<HTMLSpanElement>(null);
  useLayoutEffect(() => {
    const node = span.current?.firstChild as globalThis.Text | null;
    if (node && text.startsWith(node.data)) node.appendData(text.slice(node.length));
    else span.current?.replaceChildren(text);
  }, [text]);
  return <span ref={span} />;
}

const withEntitiesRead = (text: string): string =>
  text.replace(/&#?\w+;/g, (innerHTML) => Object.assign(document.createElement("textarea"), { innerHTML }).value);

export function Link({ href, children }: { href: string; children: ComponentChildren }): VNode {
  if (!/^(https?|mailto):/i.test(href)) return <span>{children}</span>;
  return (
    <a href={href} target="_blank" rel="noopener noreferrer">
      {children}
    </a>
  );
}

const cells = (tag: string, row: Tokens.TableCell[]): VNode =>
  h(
    "tr",
    null,
    row.map(({ align, tokens }) => h(tag, { align }, toElements(tokens))),
  );

function toElement(token: MarkedToken): ComponentChildren {
  switch (token.type) {
    case "space":
    case "def":
      return null;
    case "br":
    case "hr":
      return h(token.type, null);
    case "strong":
    case "em":
    case "del":
    case "blockquote":
      return h(token.type, null, toElements(token.tokens));
    case "paragraph":
      return <p>{toElements(token.tokens)}</p>;
    case "heading":
      return h(`h${token.depth}`, null, toElements(token.tokens));
    case "code":
      return (
        <pre>
          <Text text={token.text} />
        </pre>
      );
    case "codespan":
      return <code>{token.text}</code>;
    case "link":
      return <Link href={token.href}>{toElements(token.tokens)}</Link>;
    // Loading an image would tell its host what the agent wrote in the URL.
    case "image":
      return <Link href={token.href}>{token.text || token.href}</Link>;
    case "list":
      return h(
        token.ordered ? "ol" : "ul",
        { start: token.ordered ? token.start : undefined },
        toElements(token.items),
      );
    case "list_item":
      return <li>{toElements(token.tokens)}</li>;
    case "checkbox":
      return token.checked ? "☑ " : "☐ ";
    case "table":
      return (
        <div class="scrolls">
          <table>
            <thead>{cells("th", token.header)}</thead>
            <tbody>{token.rows.map((row) => cells("td", row))}</tbody>
          </table>
        </div>
      );
    case "text":
      return token.tokens ? toElements(token.tokens) : <Text text={withEntitiesRead(token.text)} />;
    default:
      return <Text text={token.text} />;
  }
}

const toElements = (tokens: Token[]): ComponentChildren => (tokens as MarkedToken[]).map(toElement);

export const Markdown = ({ text }: { text: string }): VNode =>
  useMemo(
    () => (
      <div class="text" dir="auto">
        {toElements(Lexer.lex(text, { gfm: true, breaks: true }))}
      </div>
    ),
    [text],
  );

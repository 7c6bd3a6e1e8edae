import type { VNode } from "preact";
import type { UsageRow } from "../shapes.ts";
import { useApi } from "./api.ts";
import { figure, Link, Status } from "./parts.tsx";

const DAYS = 30;
const MAX_ROWS = 500;

const tokensOf = ({ inputTokens, outputTokens }: UsageRow): number => inputTokens + outputTokens;

interface ChartProps {
  title: string;
  rows: UsageRow[];
  measure(row: UsageRow): number;
}

function DayChart({ title, rows, measure }: ChartProps): VNode {
  const days = Array.from({ length: DAYS }, (_, at) =>
    new Date(Date.now() - (DAYS - 1 - at) * 86_400_000).toISOString().slice(0, 10),
  );
  const totals = days.map((day) => rows.reduce((sum, row) => sum + (row.day === day ? measure(row) : 0), 0));
  const most = Math.max(...totals);
  return (
    <figure class="panel">
      <figcaption>
        {title} <span class="note">at most {figure(most)}</span>
      </figcaption>
      <svg
        viewBox={`0 0 ${DAYS} 100`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`${title}. The table below has the figures.`}
      >
        {totals.map((total, at) => (
          <rect
            key={days[at]}
            x={at + 0.1}
            width={0.8}
            y={100 - (100 * total) / (most || 1)}
            height={(100 * total) / (most || 1)}
          >
            <title>
              {days[at]}: {figure(total)}
            </title>
          </rect>
        ))}
      </svg>
      <div class="axis note">
        <span>{days[0]}</span>
        <span>{days.at(-1)}</span>
      </div>
    </figure>
  );
}

function UsageTable({ rows, byDay }: { rows: UsageRow[]; byDay?: boolean }): VNode {
  const most = rows.reduce((largest, row) => Math.max(largest, tokensOf(row)), 1);
  return (
    <div class="scrolls">
      <table>
        <thead>
          <tr>
            {byDay && <th>Day</th>}
            <th>Caller</th>
            <th>Turns</th>
            <th>Tokens in</th>
            <th>Tokens out</th>
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, MAX_ROWS).map((row) => (
            <tr key={row.day + row.callerId}>
              {byDay && <td>{row.day}</td>}
              <td>
                <Link to={{ caller: row.callerId }}>{row.callerId}</Link>
                {!byDay && <progress aria-hidden="true" max={most} value={tokensOf(row)} />}
              </td>
              {[row.turns, row.inputTokens, row.outputTokens].map((count, at) => (
                <td key={at} class="count">
                  {figure(count)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > MAX_ROWS && (
        <p class="note">
          These are the first {MAX_ROWS} of {figure(rows.length)} rows.
        </p>
      )}
    </div>
  );
}

export function UsageView(): VNode {
  const loaded = useApi<{ usage: UsageRow[] }>(`/usage?days=${DAYS}`);
  if (!loaded.data) return <Status {...loaded} />;
  const rows = loaded.data.usage;
  const byCaller = [...Map.groupBy(rows, ({ callerId }) => callerId)].map(([callerId, days]) => {
    const sum = (key: "turns" | "inputTokens" | "outputTokens"): number =>
      days.reduce((total, row) => total + row[key], 0);
    return {
      callerId,
      day: "",
      turns: sum("turns"),
      inputTokens: sum("inputTokens"),
      outputTokens: sum("outputTokens"),
    };
  });
  return (
    <>
      <Status {...loaded} />
      <div class="charts">
        <DayChart title="Tokens a day" rows={rows} measure={tokensOf} />
        <DayChart title="Turns a day" rows={rows} measure={({ turns }) => turns} />
      </div>
      <h2>By caller, in the last {DAYS} days</h2>
      <UsageTable rows={byCaller.sort((a, b) => tokensOf(b) - tokensOf(a) || b.turns - a.turns)} />
      <h2>By UTC day</h2>
      <UsageTable rows={rows} byDay />
    </>
  );
}

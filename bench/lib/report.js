export function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Runs a task, and returns its result with the seconds it took on the clock and on all cores. */
export async function timed(task) {
  const before = process.cpuUsage();
  const start = performance.now();
  const result = await task();
  const { user, system } = process.cpuUsage(before);
  return { result, seconds: (performance.now() - start) / 1e3, cpu: (user + system) / 1e6 };
}

function format(cell) {
  if (typeof cell !== "number") return cell ?? "skipped";
  if (Number.isNaN(cell)) return "skipped";
  return Math.abs(cell) >= 100 || Number.isInteger(cell) ? cell.toFixed(0) : cell.toPrecision(3);
}

function verdict(value, met, target) {
  return `${target}: ${Number.isFinite(value) ? (met ? "met" : "MISSED") : "not measured"}`;
}

export const atLeast = (value, target) => verdict(value, value >= target, `≥ ${format(target)}`);
export const atMost = (value, target) => verdict(value, value <= target, `≤ ${format(target)}`);

/** Prints a Markdown table. */
export function printTable(title, header, rows) {
  const cells = [header, ...rows].map((row) => row.map(format));
  const widths = header.map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  const rule = line(widths.map((width) => "-".repeat(width)));
  console.log(
    ["", `### ${title}`, "", line(cells[0]), rule, ...cells.slice(1).map(line)].join("\n"),
  );
}

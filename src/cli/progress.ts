import { SingleBar } from "cli-progress";
import type { Progress } from "../inference/options.js";
import { say, type CommonFlags } from "./output.js";

/** In a log, where a bar cannot be redrawn, a line is written this often. */
const LOG_MILLISECONDS = 5000;

let bar: SingleBar | undefined;

export function clearProgress(): void {
  bar?.stop();
  bar = undefined;
}

function drawBar(label: string): (progress: Progress) => void {
  // The cursor and line wrapping are left alone, so a killed run cannot leave the terminal odd.
  bar = new SingleBar({
    format: `${label} [{bar}] {percentage}%  {duration_formatted}`,
    barsize: 30,
    clearOnComplete: true,
    linewrap: true,
    stream: process.stderr,
  });
  bar.start(1000, 0);
  return ({ fraction }) => bar?.update(Math.floor(1000 * fraction));
}

function logLines(label: string): (progress: Progress) => void {
  let last = performance.now();
  say(label);
  return ({ fraction }) => {
    if (performance.now() - last < LOG_MILLISECONDS) return;
    last = performance.now();
    say(`${label}: ${Math.floor(100 * fraction)}%`);
  };
}

export async function withProgress<Result>(
  label: string,
  { quiet }: CommonFlags,
  work: (onProgress: ((progress: Progress) => void) | undefined) => Promise<Result>,
): Promise<Result> {
  const canDraw = process.stderr.isTTY && process.stderr.columns > 0 && process.env.TERM !== "dumb";
  try {
    return await work(quiet ? undefined : (canDraw ? drawBar : logLines)(label));
  } finally {
    clearProgress();
  }
}

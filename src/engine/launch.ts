import type { Work } from "../pacing.js";
import { countBlocks, type Blocks } from "./blocks.js";
import type { Pointer } from "./memory-plan.js";

/** One kernel, to be run on every block. Launches in a list run one after another. */
export interface Launch {
  kernel: string;
  blocks: Blocks;
  args: (number | Pointer | undefined)[];
}

export type Kernels = Record<string, (...args: number[]) => void>;

export function launch(kernel: string, blocks: Blocks, args: Launch["args"]): Launch {
  return { kernel, blocks, args };
}

export function runBlock(kernels: Kernels, launched: Launch, block: number, thread: number): void {
  const values = [launched.blocks[block], launched.blocks[block + 1]];
  for (const arg of launched.args) {
    if (typeof arg !== "object") values.push(arg ?? 0);
    else values.push(arg.offset + block * arg.blockStep + thread * arg.threadStep);
  }
  kernels[launched.kernel](...values);
}

/** Runs every block on this thread, and yields after each. */
export function* runInTurn(kernels: Kernels, launches: readonly Launch[]): Work<void> {
  for (const launched of launches) {
    for (let block = 0; block < countBlocks(launched.blocks); block++) {
      runBlock(kernels, launched, block, 0);
      yield;
    }
  }
}

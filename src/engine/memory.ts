import { CountfoldError } from "../errors.js";
import type { MemoryPlan } from "./memory-plan.js";

export function outOfMemory(plan: MemoryPlan, cause: unknown): CountfoldError {
  return new CountfoldError(
    "TOO_LARGE",
    `This job needs ${Math.ceil(plan.bytes / 2 ** 20)} MiB of memory, and the device refused it. ` +
      "Use fewer factors, or less data.",
    { cause },
  );
}

/** A zeroed memory of exactly the planned size. Safari refuses a large maximum on a shared one. */
export function createMemory(plan: MemoryPlan, shared: boolean = false): WebAssembly.Memory {
  const pages = plan.pages();
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages, shared });
  } catch (cause) {
    throw outOfMemory(plan, cause);
  }
}

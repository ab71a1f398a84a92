import { expect } from "vitest";

/** Matches a CountfoldError with this code, and a message that matches the pattern. */
export function failure(code, pattern = /./) {
  return expect.objectContaining({ code, message: expect.stringMatching(pattern) });
}

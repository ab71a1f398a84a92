import { describe, expect, inject, test } from "vitest";
import { useChromium } from "./support/chromium.js";
import { ISOLATED, serve } from "./support/server.js";

/* global countfold, scenario */

const { app, answers } = inject("installed");
const open = useChromium();

async function openPlain(headers) {
  const { origin } = await serve(app, headers);
  return open(`${origin}/plain.html`);
}

describe.each([
  { kind: "a cross-origin-isolated page", headers: ISOLATED, device: "pool" },
  { kind: "an ordinary page", headers: {}, device: "worker" },
])("$kind with no bundler", ({ headers, device }) => {
  test("gives Node's bytes on 0, 1 and 2 workers", async () => {
    const { page, errors } = await openPlain(headers);
    for (const [workers, expected] of ["inline", "worker", device].entries()) {
      const result = await page.evaluate((workers) => scenario(countfold, workers), workers);
      expect(result).toMatchObject({ answers, device: expected });
    }
    expect(errors).toEqual([]);
  });
});

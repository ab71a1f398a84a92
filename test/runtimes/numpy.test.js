import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { PoissonFactorization } from "../../dist/index.js";
import { simulateCounts } from "../support/simulate.js";

const page = readFileSync(new URL("../../docs/model-file.md", import.meta.url), "utf8");
const [, recipe] = /```python\n([^]*?)```/.exec(page);

test.each([32, 8])("the manual's numpy lines read the factors of a %i-bit file", async (bits) => {
  const folder = mkdtempSync(join(tmpdir(), "countfold-numpy-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const model = await PoissonFactorization.fit(simulateCounts().records, { factors: 3 });
  writeFileSync(join(folder, "model.safetensors"), model.save({ bits }));

  const input = `${recipe}\nprint(json.dumps([item_ids, item_factors.tolist()]))`;
  const output = execFileSync(process.env.PYTHON ?? "python3", ["-"], { input, cwd: folder });
  const [ids, factors] = JSON.parse(output);
  const user = model.scorer.state.users.factors.subarray(0, 3);
  expect(ids).toEqual(model.itemIds);
  for (const [row, item] of ids.entries()) {
    const rate = factors[row].reduce((sum, factor, k) => sum + factor * user[k], 0);
    expect(rate / model.predict(model.userIds[0], item)).toBeCloseTo(1, bits === 32 ? 5 : 1);
  }
});

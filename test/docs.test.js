import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, it } from "vitest";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (page) => readFileSync(join(root, page), "utf8");

describe("the manual", () => {
  it.each([
    ["README.md", /Aliens/],
    ["docs/recommender.md", /Aliens[^]*Chocolat/],
    ["docs/queries.md", /^\[\s*\{ item: 'milk'[^]*low[^]*glue[^\n]*\n$/],
    ["docs/private-deployment.md", /^(?![^]*glue)[^]*tea[^]*honey/],
    ["docs/poisson-factorization.md", /jazz 2[^]*true/],
    ["docs/negative-binomial-factorization.md", /^true\ntrue\n$/],
    ["docs/data.md", /standardError/],
    ["docs/options-and-errors.md", /ABORTED/],
  ])("opens %s with an example that runs as it says", (page, output) => {
    const [, input] = /```js\n([^]*?)```/.exec(read(page));
    const env = { ...process.env, FORCE_COLOR: "0" };
    expect(
      execFileSync(process.execPath, ["--input-type=module"], {
        input,
        cwd: root,
        env,
        encoding: "utf8",
      }),
    ).toMatch(output);
  });

  it("links only to files that exist, and the README to every page", () => {
    const pages = readdirSync(join(root, "docs")).map((name) => `docs/${name}`);
    for (const page of ["README.md", ...pages]) {
      const links = Array.from(read(page).matchAll(/\]\((?!https?:)([^)#]+)/g), ([, link]) =>
        join(dirname(page), link),
      );
      expect(links.filter((link) => !existsSync(join(root, link)))).toEqual([]);
    }
    expect(pages.filter((page) => !read("README.md").includes(page))).toEqual([]);
  });
});

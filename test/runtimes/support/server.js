import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { onTestFinished } from "vitest";

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };

export const ISOLATED = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};

/** Serves a folder on loopback until the test ends. `posted` resolves to the first JSON posted. */
export async function serve(folder, headers = {}) {
  let deliver;
  const posted = new Promise((resolve) => (deliver = resolve));
  const server = createServer(async (request, response) => {
    if (request.method === "POST" && request.url === "/") {
      deliver(JSON.parse(Buffer.concat(await request.toArray())));
      return response.end();
    }
    const { pathname } = new URL(request.url, "http://127.0.0.1");
    const content = await readFile(join(folder, pathname)).catch(() => undefined);
    const type = TYPES[extname(pathname)] ?? "text/plain";
    response.writeHead(content ? 200 : 404, { "Content-Type": type, ...headers }).end(content);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { origin: `http://127.0.0.1:${server.address().port}`, posted };
}

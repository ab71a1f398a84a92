import { execFile } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const CHECKOUT = fileURLToPath(new URL("../../..", import.meta.url));
export const TOOLS = join(CHECKOUT, "test/runtimes");

const OFFLINE = {
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
  NO_COLOR: "1",
  npm_config_update_notifier: "false",
  npm_config_audit: "false",
  npm_config_fund: "false",
};

/** The path of a command from this folder's package.json. */
export function tool(name) {
  return join(TOOLS, "node_modules/.bin", name);
}

export function onPath(...names) {
  for (const name of names) {
    for (const folder of process.env.PATH.split(delimiter)) {
      try {
        accessSync(join(folder, name), constants.X_OK);
        return join(folder, name);
      } catch {
        continue;
      }
    }
  }
  throw new Error(`These tests need ${names.join(" or ")} on the PATH.`);
}

/** Resolves to a command's output. Rejects if it fails, or does not exit by itself. */
export function run(command, args, cwd, { timeout = 120_000 } = {}) {
  // vitest sets NODE_ENV to "test", which a user's shell does not.
  const env = { ...process.env, ...OFFLINE, NODE_ENV: undefined };
  return new Promise((resolve, reject) => {
    const options = { cwd, env, timeout, killSignal: "SIGKILL" };
    const child = execFile(command, args, options, (error, stdout) => {
      if (!error) return resolve(stdout);
      reject(new Error(`${error.killed ? "It never exited. " : ""}${error.message}\n${stdout}`));
    });
    child.stdin.end();
  });
}

export async function runForJson(...args) {
  return JSON.parse(await run(...args));
}

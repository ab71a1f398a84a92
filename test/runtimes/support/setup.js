// Packs the library and installs the tarball in a copy of app/, outside the checkout.

import { cpSync, mkdirSync, mkdtempSync, readdirSync, realpathSync } from "node:fs";
import { rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { install } from "../../../scripts/install.js";
import { CHECKOUT, TOOLS, run, runForJson } from "./commands.js";
import { filesModule } from "./files.js";

export function createApp(folder) {
  mkdirSync(folder);
  cpSync(join(TOOLS, "app"), folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }\n');
  writeFileSync(join(folder, "files.js"), filesModule());
  return folder;
}

export default async function setup({ provide }) {
  install(TOOLS);
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "countfold-runtimes-")));
  await run("npm", ["pack", "--pack-destination", scratch], CHECKOUT);
  const tarball = join(scratch, readdirSync(scratch)[0]);
  const app = createApp(join(scratch, "app"));
  await run("npm", ["install", "--prefer-offline", tarball], app);
  const { answers } = await runForJson(process.execPath, ["script.js", "0"], app);
  provide("installed", { scratch, tarball, app, answers });
  return () => rmSync(scratch, { recursive: true, force: true });
}

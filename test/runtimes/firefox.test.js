import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { onPath } from "./support/commands.js";
import { NOTICED } from "./support/expected.js";
import { ISOLATED, serve } from "./support/server.js";

const { scratch, app, answers } = inject("installed");

/** No name is looked up, and what is still asked for goes to the test's own server as a proxy. */
function offlinePreferences(port) {
  return {
    "network.dns.disabled": true,
    "network.proxy.type": 1,
    "network.proxy.http": "127.0.0.1",
    "network.proxy.http_port": port,
    "network.proxy.ssl": "127.0.0.1",
    "network.proxy.ssl_port": port,
    "network.proxy.failover_direct": false,
    "network.proxy.allow_bypass": false,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": false,
    "network.connectivity-service.enabled": false,
    "app.normandy.enabled": false,
    "app.update.auto": false,
    "browser.aboutwelcome.enabled": false,
    "browser.newtabpage.enabled": false,
    "browser.region.network.url": "",
    "browser.safebrowsing.malware.enabled": false,
    "browser.safebrowsing.phishing.enabled": false,
    "browser.shell.checkDefaultBrowser": false,
    "browser.startup.homepage_override.mstone": "ignore",
    "datareporting.healthreport.uploadEnabled": false,
    "datareporting.policy.dataSubmissionEnabled": false,
    "dom.push.connection.enabled": false,
    "extensions.getAddons.cache.enabled": false,
    "extensions.update.enabled": false,
    "media.gmp-manager.updateEnabled": false,
    "toolkit.telemetry.enabled": false,
  };
}

/** Opens a page until the test ends. Rejects if Firefox exits sooner. */
async function openInFirefox(url) {
  const profile = join(scratch, "firefox");
  mkdirSync(profile);
  const lines = Object.entries(offlinePreferences(Number(new URL(url).port))).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
  );
  writeFileSync(join(profile, "user.js"), lines.join(""));
  const firefox = spawn(
    onPath("firefox-esr", "firefox"),
    ["--headless", "--no-remote", "--profile", profile, url],
    { stdio: "ignore", detached: true, env: { ...process.env, HOME: profile } },
  );
  const exited = once(firefox, "exit");
  onTestFinished(async () => {
    // It leads a process group, with its content processes.
    if (firefox.exitCode === null) process.kill(-firefox.pid, "SIGKILL");
    await exited;
  });
  throw new Error(`Firefox exited with ${await exited}.`);
}

test("Firefox gets Node's bytes on each device, and notices a killed worker", async () => {
  const { origin, posted } = await serve(app, ISOLATED);
  expect(await Promise.race([posted, openInFirefox(`${origin}/firefox.html`)])).toMatchObject({
    fits: ["inline", "worker", "pool"].map((device) => ({ answers, device })),
    killed: NOTICED,
  });
});

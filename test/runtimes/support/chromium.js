import { chromium } from "playwright-core";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { onPath } from "./commands.js";

const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/** Runs Chromium for the tests of one file. Returns a function that opens a page for one test. */
export function useChromium() {
  let browser;
  beforeAll(async () => {
    const executablePath = onPath("chromium", "chromium-browser", "google-chrome");
    browser = await chromium.launch({ executablePath, args: OFFLINE });
  });
  afterAll(() => browser?.close());

  return async (url, options) => {
    const context = await browser.newContext(options);
    onTestFinished(() => context.close());
    context.setDefaultTimeout(120_000);
    const page = await context.newPage();
    const errors = [];
    const requests = [];
    page.on("pageerror", (error) => errors.push(error.message));
    context.on("request", (request) => requests.push(request.url()));
    await page.goto(url);
    return { page, errors, requests };
  };
}

/** What app/main.js arrives at. */
export function outcomeOf(page) {
  return page.evaluate(() => globalThis.outcome);
}

/**
 * The milliseconds that each task took on a page's main thread during `work`. They are processor
 * time, which a busy machine does not stretch as it does the clock's.
 */
export async function mainThreadTasks(page, work) {
  const browser = page.context().browser();
  await browser.startTracing(page, { categories: ["toplevel"] });
  await work();
  const { traceEvents } = JSON.parse(await browser.stopTracing());
  const threadOf = ({ pid, tid }) => `${pid} ${tid}`;
  const main = traceEvents.filter(({ args }) => args?.name === "CrRendererMain").map(threadOf);
  return traceEvents
    .filter((event) => event.name.endsWith("RunTask") && main.includes(threadOf(event)))
    .flatMap(({ tdur }) => (tdur ? tdur / 1000 : []));
}

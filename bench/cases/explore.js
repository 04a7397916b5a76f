import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { nodeBinary } from "../../conformance/corpus.js";
import { openPage, startBrowser, startExplore } from "../../test/support/explore.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { against, BARE_NODE, seconds } from "../measure.js";

const SEARCHES = ["e", "heap allocate", "Environment", "uv_", "no such name"];
const JUMPS = ["_uv_run", "_uv_fs_open", "_inflate", "_SSL_read", "_nghttp2_session_send"];

async function timed(work) {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/** The time until the page shows something, by the page's own clock, so that the driver's polling does not count. */
const untilShown = (page, selector) =>
  page.evaluate(`new Promise((resolve) => {
    const look = () => document.querySelector(${JSON.stringify(selector)}) ? resolve() : requestAnimationFrame(look);
    look();
  })`);

export default async function bench(report) {
  const [bare] = seconds([BARE_NODE]);
  const row = (work, time, atMost) =>
    report({ work, value: time / bare, unit: "x the time of node -e 0", atMost, detail: against(time, bare) });
  const browser = await startBrowser();
  const { page } = await openPage(browser, "about:blank");
  const firstScreens = [];
  let server;
  for (let run = 0; run < 4; run++) {
    await server?.stop();
    firstScreens.push(
      await timed(async () => {
        server = await startExplore([nodeBinary()], scratchFolder());
        await page.goto(server.url, { waitUntil: "commit" });
        await untilShown(page, "body:has(article):has(.result)");
      }),
    );
  }
  row("the first screen of node, in a browser that is open", Math.min(...firstScreens), 10);

  await server.ask("search", { text: "warm" });
  await server.ask("references", { target: "_main" });
  const slowest = async (texts, work) => {
    const times = [];
    for (const text of texts) times.push(Math.min(await timed(() => work(text)), await timed(() => work(text))));
    return Math.max(...times);
  };
  row(
    "the slowest of five searches, answered",
    await slowest(SEARCHES, (text) => server.ask("search", { text, limit: 200 })),
    2,
  );
  const jump = async (name) => {
    const { function: holder } = (await server.ask("place", { target: name })).answer;
    await Promise.all(
      ["listing", "references"].map((query) => server.ask(query, { target: holder.address, limit: 200 })),
    );
  };
  await jump("_main");
  const jumps = [];
  for (const name of JUMPS) jumps.push(await timed(() => jump(name)));
  row("the median of five jumps to a listing with its references, answered", jumps.sort((a, b) => a - b)[2], 2);

  await page.evaluate('location.hash = "split/_uv_run"');
  await untilShown(page, ".pseudocode .row");
  await server.ask("sizes", { by: "module" });
  await setTimeout(100);
  const peak = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, "utf8"))[1];
  report({ work: "the server, after all that and a treemap", value: (peak * 1024) / 1e6, unit: "MB", atMost: 500 });
  await browser.close();
  await server.stop();
}

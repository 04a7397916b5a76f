import { afterAll, afterEach, expect, test } from "vitest";
import { buildMachO } from "../../src/index.js";
import { output } from "../support/cli.js";
import { openPage, startBrowser, startExplore } from "../support/explore.js";
import { strippedOpener } from "../support/opener.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { needTools } from "../support/tools.js";

const { path, addressOf } = strippedOpener("arm64");
const HOSTS = `0x${addressOf("_read_hosts").toString(16)}`;
let browser;
const running = [];
afterEach(() => Promise.all(running.splice(0).map((server) => server.stop())));
afterAll(() => browser?.close());

async function explore(context, file, home, hash = "") {
  needTools(context, "chromium");
  const server = await startExplore([file], home);
  running.push(server);
  const { page, faults } = await openPage((browser ??= await startBrowser()), server.url + hash);
  const sees = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
  await page.locator(".result").first().waitFor();
  return { server, page, faults, sees, keys: page.keyboard };
}

async function find({ keys }, text) {
  await keys.press("/");
  await keys.type(text);
  await keys.press("Enter");
}

async function edit({ page, keys }, key, text) {
  await keys.press(key);
  await page.locator("dialog input").fill(text);
  await keys.press("Enter");
}

test("a string leads to its function, whose new name outlasts a restart and shows in disasm", async (context) => {
  const home = scratchFolder();
  const first = await explore(context, path, home);
  await find(first, "etc/hosts");
  await first.sees(".reference", `sub_${HOSTS.slice(2)}`);
  await first.keys.press("x");
  await first.keys.press("Enter");
  await first.sees(".pseudocode .current", 'open("/etc/hosts"');
  await edit(first, "n", "read_hosts");
  await first.sees(".pseudocode", "read_hosts(");
  await edit(first, ";", "the hosts file");
  await first.sees(".listing .current", "// the hosts file");
  expect(await first.server.stop()).toEqual([0, null]);

  const second = await explore(context, path, home, `#listing/${HOSTS}`);
  await second.sees(".heading h2", "read_hosts");
  expect(output(["disasm", path, "-f", "read_hosts"], { env: { MACHSCOPE_HOME: home } })).toMatch(
    /^read_hosts:[^]*\/\/ the hosts file/,
  );
  expect([...first.faults, ...second.faults]).toEqual([]);
});

test("links, the back button and the keys move through every view", async (context) => {
  const { page, keys, sees, faults } = await explore(context, path, scratchFolder(), "#split/_main");
  await page.locator(".pseudocode a", { hasText: `sub_${addressOf("_choose").toString(16)}` }).click();
  await sees(".pseudocode", "switch");
  await keys.press("j");
  await sees(".listing .current", (addressOf("_choose") + 4n).toString(16).slice(-4));
  for (const [key, selector, text] of [
    ["4", ".block", '"seven"'],
    ["5", ".chosen", ""],
    ["6", "article", "MH_EXECUTE"],
    ["7", "article", "It is not signed"],
    ["8", ".finding", "unsigned"],
    ["9", ".treemap", "__LINKEDIT"],
  ]) {
    await keys.press(key);
    await sees(selector, text);
  }
  await page.evaluate("history.go(-7)");
  await sees(".heading h2", "_main");
  expect(faults).toEqual([]);
});

test("a variable is renamed by a click and a key, and a refused name is explained", async (context) => {
  const session = await explore(context, path, scratchFolder(), `#pseudocode/0x${addressOf("_choose").toString(16)}`);
  await session.page.locator('[data-variable="arg1"]').first().click();
  await session.sees(".chosen", "arg1");
  await edit(session, "n", "two words");
  await session.sees("dialog .bad", "does not suit a variable");
  await session.page.locator("dialog input").fill("choice");
  await session.keys.press("Enter");
  await session.sees(".pseudocode", "switch (choice)");
  expect(await session.page.locator(".pseudocode").innerText()).not.toContain("arg1");
});

test("names that hold HTML and script are shown as text, and a long list is drawn only where it is seen", async (context) => {
  const hostile = `<img src=x onerror=alert(1)><script>alert(2)</script>"'&amp;`;
  const names = [hostile, ...Array.from({ length: 5000 }, (_, index) => `_f${index}`)];
  const contents = Buffer.from(Uint32Array.from(names, (_, index) => (0x14000000 | (-index & 0x3ffffff)) >>> 0).buffer);
  const symbols = names.map((name, index) => ({ name, section: "__TEXT,__text", offset: 4 * index, isLocal: true }));
  const segments = [{ name: "__TEXT", sections: [{ name: "__text", contents }] }];
  const session = await explore(
    context,
    scratchFile("hostile", buildMachO({ segments, symbols, entryPoint: hostile })),
    scratchFolder(),
  );
  const { page, keys, sees, faults } = session;
  await sees(".result", hostile);
  expect(await page.locator(".result").count()).toBeLessThan(100);
  await find(session, "_f4999");
  await sees(".listing", hostile);
  await sees(".pseudocode", "<script>");
  await keys.press("4");
  await sees(".block", hostile);
  await keys.press("Enter");
  await sees(".heading h2", hostile);
  await sees("aside h2", "5,001");
  expect([await page.locator("img, body script").count(), faults]).toEqual([0, []]);
});

// Takes the manual's screenshot of the page. Fonts differ between machines, so no check compares it.
import { join } from "node:path";
import { output } from "../../test/support/cli.js";
import { openPage, startBrowser, startExplore } from "../../test/support/explore.js";
import { ROOT, SAMPLE } from "../../test/support/paths.js";
import { scratchFolder } from "../../test/support/scratch.js";

const home = scratchFolder();
output(["label", SAMPLE, "shout", "--comment", "turns a name into capitals"], { env: { MACHSCOPE_HOME: home } });
const [server, browser] = await Promise.all([startExplore([SAMPLE], home), startBrowser()]);
const { page } = await openPage(browser, `${server.url}#split/shout`, {
  viewport: { width: 1440, height: 620 },
  colorScheme: "dark",
});
await page.locator(".pseudocode .row", { hasText: "= " }).last().click();
await page.waitForSelector(".listing .related");
await page.waitForSelector(".reference");
await page.screenshot({ path: join(ROOT, "docs", "images", "explore.png") });
await Promise.all([browser.close(), server.stop()]);

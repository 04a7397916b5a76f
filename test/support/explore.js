// Starts "machscope explore", and drives its page in Chromium.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";
import { LAUNCHER } from "./paths.js";
import { toolPath } from "./tools.js";

/** `home` is where labels go. */
export async function startExplore(args, home) {
  const env = { ...process.env, MACHSCOPE_HOME: home, NODE_EXTRA_CA_CERTS: undefined };
  const child = spawn(process.execPath, [LAUNCHER, "explore", ...args, "--no-open"], {
    env,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const exited = once(child, "exit");
  for await (const url of createInterface(child.stdout)) {
    if (!url.startsWith("http:")) continue;
    const ask = async (name, request = {}) =>
      (await fetch(`${url}api/${name}`, { method: "POST", body: JSON.stringify(request) })).json();
    return { url, pid: child.pid, ask, stop: () => (child.kill("SIGINT"), exited) };
  }
  throw new Error(`explore exited with ${await exited}`);
}

export const startBrowser = () => chromium.launch({ executablePath: toolPath("chromium"), args: ["--disable-gpu"] });

/** `faults` gets each uncaught error, refusal by the content security policy, and dialog. */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 800 }, ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("dialog", (dialog) => (faults.push(dialog.message()), dialog.dismiss()));
  await page.goto(url);
  return { page, faults };
}

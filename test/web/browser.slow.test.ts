/** The element and the explorer, in real Chromium. */
import { execSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Hono } from "hono";
import { afterAll, describe, expect, test } from "vitest";
import { listen } from "../../functions/entries/listen.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { folderFiles, loadModel } from "../../runtime/node.ts";
import { seal } from "../../training/export/seal.ts";
import { writeBundle } from "../../training/publish/write.ts";
import { launchBrowser } from "../support/browser.ts";
import { scratchFolder } from "../support/commands.ts";
import { csv, npy } from "../support/observations.ts";
import { expectAllNear } from "../support/statistics.ts";
import { sampleOf, sealImageModel, startNode } from "../support/stores.ts";

const [scratch, cameras] = [scratchFolder(), scratchFolder()];
const STRICT = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self'";

/** A plain static host, on another origin than the API. */
const pages = new Map();
const host = new Hono()
  .get("/lib/:file", (c) =>
    c.body(readFileSync(`dist/browser/${c.req.param("file")}`), 200, {
      "Content-Type": "text/javascript",
      "Content-Security-Policy": STRICT,
    }),
  )
  .get("/models/*", async (c) => {
    const bytes = await folderFiles(".").read(c.req.path);
    return bytes ? c.body(bytes) : c.notFound();
  })
  .get("/page/:id", (c) => c.html(...pages.get(c.req.param("id"))));
const site = await listen(host, 0, "127.0.0.1");
const server = await startNode("models", ["--cors", site.url, "--quiet"]);
const browser = await launchBrowser();
afterAll(async () => {
  await browser.close();
  server.stop();
  await site.close(0);
});

async function open(url, options = {}) {
  const context = await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"], ...options });
  const page = await context.newPage();
  const [requests, complaints] = [[], []];
  context.on("request", (request) => requests.push(request.url()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()));
  await page.addInitScript(() => {
    window.answers = [];
    document.addEventListener("answer", ({ detail }) => answers.push(detail));
  });
  await page.goto(url);
  const says = (text) =>
    expect.poll(() => page.locator("[part=verdict]").first().textContent(), { timeout: 15_000 }).toMatch(text);
  const latest = () => page.evaluate(() => document.querySelector("posterity-posterior").answer);
  return { page, requests, complaints, says, latest };
}

function hosted(markup, policy) {
  pages.set(String(pages.size), [`<!doctype html>${markup}`, 200, policy ? { "Content-Security-Policy": policy } : {}]);
  return open(`${site.url}/page/${pages.size - 1}`);
}

const MOONS = `observation='{"x":[0,0]}' seed="1"`;
const local = async (name, observation) => (await loadModel(`models/${name}`)).infer(observation, { seed: 1 });
const OWN = '<script type="module" src="/lib/posterity.js"></script>';
const FOREIGN = `<script type="module" src="${server.url}/web/posterity.js"></script>`;

describe("the element", () => {
  test.each([
    ["a bundle, under a strict policy", `${OWN}<posterity-posterior src="/models/two-moons" ${MOONS}>`, STRICT, 1],
    [
      "a bundle, with the script from another site",
      `${FOREIGN}<posterity-posterior src="/models/two-moons" ${MOONS}>`,
      undefined,
      1,
    ],
    [
      "a bundle, where no worker is allowed",
      `${OWN}<posterity-posterior src="/models/two-moons" ${MOONS}>`,
      `${STRICT}; worker-src 'none'`,
      0,
    ],
    [
      "an endpoint",
      `${FOREIGN}<posterity-posterior endpoint="${server.url}/v1/models/two-moons" ${MOONS}>`,
      undefined,
      0,
    ],
  ])("gives Node's answer from %s", async (what, markup, policy, workers) => {
    const { page, says, latest, complaints } = await hosted(markup, policy);
    await says(/^Pass/);
    expectAllNear((await latest()).samples.theta_1, (await local("two-moons", { x: [0, 0] })).samples.theta_1, 1e-4);
    expect(await page.evaluate(() => answers.length)).toBe(1);
    expect([await page.locator("[part=marginal]").count(), await page.locator("[part=pair]").count()]).toEqual([2, 1]);
    if (what.includes("no worker")) return;
    expect([page.workers().length, complaints]).toEqual([workers, []]);
  });

  test("follows only the latest of many observations, shows reasons, and recovers from a bad one", async () => {
    const { page, says, latest } = await hosted(
      `${OWN}<posterity-posterior src="/models/two-moons" seed="1" style="--posterity-accent: rgb(1, 2, 3)">`,
    );
    await says(/Waiting for an observation/);
    const set = (...list) =>
      page.evaluate(async (values) => {
        for (const x of values) {
          document.querySelector("posterity-posterior").observation = new Proxy({ x }, {});
          await Promise.resolve();
        }
      }, list);
    await set(...Array.from({ length: 50 }, (_, i) => [i / 1000, 0]), [50, 0]);
    await says(/^Fail/);
    expect(await page.evaluate(() => answers.length)).toBeLessThanOrEqual(2);
    expect(await page.locator("[part=reasons]").textContent()).toMatch(/almost never produces x/);
    await set([1]);
    await says(/No answer.*"x" must be a list of 2/);
    expect([await latest(), await page.locator("[part=marginals]").isVisible()]).toEqual([undefined, false]);
    await set([0, 0]);
    await says(/^Pass/);
    expect(
      await page
        .locator(".bars")
        .first()
        .evaluate((bars) => getComputedStyle(bars).fill),
    ).toBe("rgb(1, 2, 3)");
  });

  test.each([
    [`src="/models/absent" ${MOONS}`, /No trained model/],
    [MOONS, /Give either "src"/],
    [`src="/models/two-moons" observation="{"`, /not valid JSON/],
    [`src="/models/two-moons" level="90" ${MOONS}`, /"level" must be/],
    [`src="/models/two-moons" quantities="nope" ${MOONS}`, /no quantity "nope"/],
  ])("says what is wrong: case %#", async (attributes, message) =>
    (await hosted(`${OWN}<posterity-posterior ${attributes}>`)).says(message),
  );
});

describe("the explorer", () => {
  test.each(["outbreak", "reaction-times", "reflectometry", "spectral-line", "two-moons"])(
    "answers %s in the page, fits a phone, and is accessible",
    async (name) => {
      const { page, says, latest, requests, complaints } = await open(`${server.url}/#${name}`, {
        viewport: { width: 360, height: 740 },
        hasTouch: true,
        colorScheme: name < "s" ? "dark" : "light",
      });
      await says(/^Pass/);
      const { summary } = await local(name, sampleOf(name));
      expectAllNear(
        Object.values((await latest()).summary).map(({ mean }) => mean),
        Object.values(summary).map(({ mean }) => mean),
        1e-4,
      );
      expect(requests.filter((url) => !url.startsWith(server.url) || url.includes("/infer"))).toEqual([]);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
      expect(complaints).toEqual([]);
      await page.evaluate(readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8"));
      expect(
        await page.evaluate(async () =>
          (await axe.run({ preload: false })).violations.map(({ id, nodes }) => `${id} ${nodes[0].html}`),
        ),
      ).toEqual([]);
    },
  );

  test("follows a drag and the keyboard, and its command, snippet and download give that same answer", async () => {
    const { page, says, latest } = await open(`${server.url}/#outbreak`);
    await says(/^Pass/);
    const casesNow = async () => JSON.parse(await page.locator("#text").inputValue()).cases;
    const box = await page.locator(".chart").boundingBox();
    await page.mouse.move(box.x + 0.39 * box.width, box.y + box.height / 2);
    await page.mouse.down();
    await page.mouse.move(box.x + 0.39 * box.width, box.y + 0.2 * box.height, { steps: 5 });
    await page.mouse.up();
    await page.keyboard.press("ArrowRight");
    await page.keyboard.press("ArrowDown");
    const cases = await casesNow();
    expect(cases.map((value, i) => Math.sign(value - sampleOf("outbreak").cases[i]))).toEqual([
      0, 0, 0, 0, 0, 1, -1, 0, 0, 0, 0, 0, 0, 0,
    ]);
    const expected = await local("outbreak", { cases });
    await expect.poll(async () => (await latest()).summary.beta.mean).toBeCloseTo(expected.summary.beta.mean, 5);

    const copied = async (what) => {
      await page.locator(`[data-copy=${what}]`).click();
      return page.evaluate(() => navigator.clipboard.readText());
    };
    expect(JSON.parse(execSync(await copied("curl"), { stdio: "pipe" })).summary).toEqual(expected.summary);
    const [download] = await Promise.all([page.waitForEvent("download"), page.locator("#download").click()]);
    const [header, ...rows] = readFileSync(await download.path(), "utf8")
      .trim()
      .split("\n");
    expect(header).toBe('"beta","gamma","dispersion","R0"');
    expectAllNear(
      rows.map((row) => Number(row.split(",")[1])),
      expected.samples.gamma,
      1e-4,
    );
    const embedded = await hosted(await copied("embed"));
    await embedded.says(/^(Pass|Warning)/);
    expect((await embedded.latest()).validity.verdict).toBe(expected.validity.verdict);
    expect((await embedded.latest()).summary).toEqual(expected.summary);
  });

  test("takes typed JSON, pasted CSV and a dropped file, and shows no answer for bad data", async () => {
    const { page, says, latest } = await open(`${server.url}/#outbreak`);
    await says(/^Pass/);
    await page.locator("#model").selectOption("two-moons");
    const values = () =>
      page.locator("input[type=number]").evaluateAll((boxes) => boxes.map((box) => box.value).join());
    await expect.poll(values).toBe("0,0");
    await page.locator("#text").fill("[0.1, -0.2]");
    await expect.poll(values).toBe("0.1,-0.2");
    await page.locator("#text").fill('"x_2";"x_1"\n0,3;-0,25\n0;0');
    await expect.poll(values).toBe("-0.25,0.3");
    expect(await page.locator("#notes").textContent()).toMatch(/2 observations, and the first is shown/);
    await page.locator("#text").fill('{"x": [1, 2, 3]}');
    await says(/Waiting/);
    expect([await page.locator("#notes").textContent(), await latest()]).toEqual([
      expect.stringMatching(/list of 2 numbers/),
      undefined,
    ]);
    const dataTransfer = await page.evaluateHandle(() => {
      const transfer = new DataTransfer();
      transfer.items.add(new File(["\uFEFFx_1,x_2\r\n0.05,0.15\r\n"], "run.csv"));
      return transfer;
    });
    await page.dispatchEvent("body", "drop", { dataTransfer });
    await expect.poll(values).toBe("0.05,0.15");
    await says(/^Pass/);
  });

  test("draws a vector along its axis, and refuses other x values", async () => {
    const { page, says } = await open(`${server.url}/#outbreak`);
    await says(/^Pass/);
    expect(await page.locator(".lane-axis").textContent()).toMatch(/10.*day$/);
    const { cases } = sampleOf("outbreak");
    for (const write of [csv, JSON.stringify]) {
      await page.locator("#text").fill(write({ Time: cases.map((_, i) => 2 * i), cases }));
      await says(/Waiting/);
      expect(await page.locator("#notes").textContent()).toMatch(/0, 2, 4, …, 26 .* 1, 2, 3, …, 14/);
      await page.locator("#text").fill(write({ Time: cases.map((_, i) => i + 1), cases }));
      await says(/^Pass/);
    }
  });

  test("shows an image from a .npy file, and answers it", async () => {
    const { bundle, rows, drift } = await sealImageModel();
    await writeBundle(bundle, join(cameras, "camera"));
    const own = await startNode(cameras, ["--quiet"]);
    try {
      const { page, says, latest, complaints } = await open(own.url);
      await says(/^(Pass|Warning|Fail)/);
      await page.locator("#file").setInputFiles({ name: "a.npy", mimeType: "", buffer: npy(rows) });
      await expect.poll(async () => (await latest())?.summary.drift.mean).toBeCloseTo(drift, 3);
      const greys = await page
        .locator("canvas")
        .evaluate((canvas) =>
          [...canvas.getContext("2d").getImageData(0, 0, 2, 40).data].filter((_, i) => i % 4 === 0),
        );
      const greatest = Math.max(...rows.flat());
      expectAllNear(
        greys,
        rows.flat().map((pixel) => (255 * pixel) / greatest),
        0.51,
      );
      expect(complaints).toEqual([]);
    } finally {
      own.stop();
    }
  });

  test("asks for a key, draws a category, and keeps a manifest's names and units as text", async () => {
    const {
      manifest,
      files: { "manifest.json": _, ...files },
    } = await readBundle(folderFiles("test/fixtures/format-1"));
    const MARKUP = `<img src=x onerror="window.ran=1">'`;
    const parameters = manifest.parameters.map((each, j) => ({
      ...each,
      name: each.name + MARKUP,
      unit: MARKUP,
      labels: j === 2 ? [MARKUP, "b"] : undefined,
    }));
    const observation = manifest.observation.with(0, { ...manifest.observation[0], name: MARKUP, unit: MARKUP });
    await writeBundle(
      await seal({ content: { ...manifest, description: MARKUP, parameters, observation }, files }),
      join(scratch, "odd"),
    );
    const locked = await startNode(scratch, ["--quiet"], { POSTERITY_KEYS: "open-sesame" });
    try {
      const { page, says, latest } = await open(locked.url);
      for (const key of ["wrong", "open-sesame"]) {
        await page.locator("#key").fill(key);
        await page.keyboard.press("Enter");
        if (key === "wrong") await page.getByText("That key is not valid.").waitFor();
      }
      await says(/^(Pass|Warning|Fail)/);
      expect(await page.locator("[part=marginal] .name").first().textContent()).toBe(`mu${MARKUP} ${MARKUP}`);
      expect([await page.locator("progress").count(), await page.locator("main img").count()]).toEqual([2, 0]);
      const command = await page.locator("#curl").textContent();
      expect(command).not.toContain("open-sesame");
      expect(
        JSON.parse(execSync(command, { stdio: "pipe", env: { ...process.env, KEY: "open-sesame" } })).validity.verdict,
      ).toBe((await latest()).validity.verdict);
    } finally {
      locked.stop();
    }
  });
});

/** The explorer page: ties its controls to the element. */

import type { Values } from "../../problem/variables.ts";
import type { CorrectionName, InferOptions } from "../../runtime/answer/answer.ts";
import { findLikelihoodFault } from "../../runtime/corrections/withheld.ts";
import { createClient, type ModelDescription, RequestError } from "../../runtime/http/client.ts";
import { listImages } from "../../runtime/observations/images.ts";
import { describeError } from "../../runtime/text.ts";
import { html } from "../dom.ts";
import type { PosteriorElement } from "../index.ts";
import { createEditors } from "./editors.ts";
import { drawImage } from "./images.ts";
import { type Editable, listLanes } from "./lanes.ts";
import { readObservation } from "./read.ts";
import { curlCommand, drawsAsCsv, embedSnippet } from "./takeaways.ts";

/** Keeps the column of controls short. The other fields are edited as text. */
const MOST_LANES = 24;

const byId = <E extends HTMLElement = HTMLElement>(id: string): E => document.getElementById(id) as E;
const [picker, level, draws, correct] = ["model", "level", "draws", "correct"].map((id) => byId<HTMLSelectElement>(id));
const text = byId<HTMLTextAreaElement>("text");
const notes = byId("notes");
const posterior = byId<PosteriorElement>("posterior");
const base = new URL("..", import.meta.url).href.replace(/\/$/, "");

let key: string | undefined;
let current: { name: string; model: ModelDescription; observation: Editable } | undefined;

const readOptions = (): InferOptions => ({
  draws: Number(draws.value),
  level: Number(level.value),
  seed: 1,
  correct: (correct.value || undefined) as CorrectionName | undefined,
});

function ask(): void {
  if (!current) return;
  const { name, observation } = current;
  const options = readOptions();
  for (const [option, value] of Object.entries(options)) posterior.setAttribute(option, String(value ?? ""));
  posterior.observation = observation as Values;
  const request = { base, name, observation, options, hasKey: key !== undefined };
  byId("curl").textContent = curlCommand(request);
  byId("embed").textContent = embedSnippet(request);
}

function showNote(message: string, isError = false): void {
  notes.textContent = message;
  notes.className = isError ? "trouble" : "hint";
  text.setAttribute("aria-invalid", String(isError));
}

function writeText(): void {
  text.value = JSON.stringify(current?.observation).replaceAll(',"', ', "');
  showNote("");
}

function show(observation: Editable): void {
  if (!current) return;
  current.observation = observation;
  const lanes = listLanes(current.model, observation);
  const edited = (): void => {
    ask();
    writeText();
  };
  const editors = lanes.slice(0, MOST_LANES).flatMap((lane) => createEditors(lane, edited));
  const more = lanes.length - MOST_LANES;
  if (more > 0) editors.push(html("p", { class: "hint" }, `${more} more fields can be edited as text.`));
  const images = listImages(current.model.observation).map((image) => drawImage(image, observation[image.name]));
  byId("lanes").replaceChildren(...images, ...editors);
  ask();
}

function showSample(): void {
  if (current) show(structuredClone(current.model.example));
  writeText();
}

async function read(source: string | File): Promise<void> {
  if (!current) return;
  try {
    const found = await readObservation(source, current.model.observation, (content) => {
      text.value = content;
    });
    show(found.observation);
    showNote(found.notes.join(" "));
  } catch (error) {
    showNote(describeError(error), true);
    // The last answer would seem to be that of the new data.
    posterior.observation = undefined;
    byId<HTMLButtonElement>("download").disabled = true;
  }
}

async function pick(name: string): Promise<void> {
  const model = await createClient({ url: base, key }).describe(name);
  const endpoint = `${base}/v1/models/${name}`;
  const bundle = `${endpoint}/files/${model.version}`;
  // A bundle's hashes need a secure page, and its files are fetched with no key.
  const isInPage = isSecureContext && key === undefined && (await fetch(`${bundle}/manifest.json`)).ok;
  if (picker.value !== name) return;
  history.replaceState(null, "", `#${name}`);
  current = { name, model, observation: {} };
  posterior.apiKey = key;
  posterior.removeAttribute(isInPage ? "endpoint" : "src");
  posterior.setAttribute(isInPage ? "src" : "endpoint", isInPage ? bundle : endpoint);
  // The exact tier is not among them, since the page has no problem to replay.
  const corrections = Object.keys(model.corrections).filter(
    (name) => name !== "importance" || !findLikelihoodFault(model),
  );
  correct.replaceChildren(new Option("none", ""), ...corrections.map((each) => new Option(each)));
  byId("correcting").hidden = corrections.length === 0;
  byId("description").textContent = model.description ?? "";
  byId("about").textContent = `Version ${model.version}, answered ${isInPage ? "in this page" : "by the server"}`;
  byId("workspace").hidden = false;
  showSample();
}

async function start(): Promise<void> {
  const names = (await createClient({ url: base, key }).models()).map(({ name }) => name);
  if (names.length === 0) throw new Error("This server has no models.");
  byId("unlock").hidden = true;
  picker.replaceChildren(...names.map((name) => new Option(name)));
  picker.value = names.find((name) => `#${name}` === location.hash) ?? names[0];
  await pick(picker.value);
}

function attempt(work: Promise<void>): void {
  byId("trouble").textContent = "";
  work.catch((error) => {
    const isLocked = error instanceof RequestError && error.status === 401;
    byId("unlock").hidden = !isLocked;
    byId("workspace").hidden = true;
    byId("trouble").textContent = isLocked ? (key === undefined ? "" : "That key is not valid.") : describeError(error);
  });
}

async function copy(button: HTMLElement): Promise<void> {
  const block = byId(button.dataset.copy as string);
  try {
    await navigator.clipboard.writeText(block.textContent ?? "");
    button.textContent = "Copied";
  } catch {
    // A page that is not secure has no clipboard.
    getSelection()?.selectAllChildren(block);
    button.textContent = "Selected";
  }
  setTimeout(() => button.replaceChildren("Copy"), 1500);
}

function download(): void {
  if (!posterior.answer) return;
  const href = URL.createObjectURL(new Blob([drawsAsCsv(posterior.answer)], { type: "text/csv" }));
  html("a", { href, download: `${current?.name}-draws.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

picker.addEventListener("change", () => attempt(pick(picker.value)));
for (const control of [level, draws, correct])
  control.addEventListener("change", () => (text.ariaInvalid === "true" ? undefined : ask()));
text.addEventListener("input", () => read(text.value));
byId("sample").addEventListener("click", showSample);
byId("download").addEventListener("click", download);
for (const event of ["answer", "error"])
  posterior.addEventListener(event, () => byId("download").toggleAttribute("disabled", event === "error"));
for (const button of document.querySelectorAll<HTMLElement>("[data-copy]"))
  button.addEventListener("click", () => copy(button));
// They scroll sideways, so the keyboard must be able to reach them.
for (const block of document.querySelectorAll("pre")) block.tabIndex = 0;
const chooser = byId<HTMLInputElement>("file");
byId("open").addEventListener("click", () => chooser.click());
chooser.addEventListener("change", async () => {
  if (chooser.files?.[0]) await read(chooser.files[0]);
  chooser.value = "";
});
for (const type of ["dragover", "dragleave", "drop"] as const) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    const { files } = event.dataTransfer;
    if (type === "drop" && files.length > 1) showNote("Drop one file at a time.", true);
    else if (type === "drop" && files[0]) void read(files[0]);
  });
}
byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  key = byId<HTMLInputElement>("key").value.trim();
  attempt(start());
});
attempt(start());

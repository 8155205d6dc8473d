import type { Values } from "../../problem/variables.ts";
import type { Answer, InferOptions } from "../../runtime/answer/answer.ts";
import { describeError, isList, isRecord } from "../../runtime/text.ts";
import { createFigures, type Figures } from "./figures.ts";
import { bundleSource, endpointSource, type Source } from "./source.ts";
import { View } from "./view.ts";

/** A framework may import this on a server, where there is no DOM. */
const Base = globalThis.HTMLElement ?? (class {} as typeof HTMLElement);

/** The attributes that are options of an answer. */
const OPTIONS = ["draws", "level", "seed", "correct"];

function parseJson(text: string): Values {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`The observation is not valid JSON: ${describeError(error)}`);
  }
}

/** A framework's reactive proxy cannot be posted to a worker. */
function plainCopy(value: unknown): unknown {
  if (isList(value)) return Array.from(value, plainCopy);
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, plainCopy(inner)]));
}

/** `<posterity-posterior>`: draws the answer to an observation, and emits it as an `answer` event. */
export class PosteriorElement extends Base {
  static readonly observedAttributes = ["src", "endpoint", "observation", ...OPTIONS, "quantities", "no-pairs"];

  readonly #view = new View(this.attachShadow({ mode: "open" }));
  #observation: Values | string | undefined;
  #apiKey: string | undefined;
  #answer: Answer | undefined;
  #source: Source | undefined;
  #figures: { readonly key: string; readonly figures: Figures } | undefined;
  #isStale = false;
  #isRunning = false;

  /** An object, or JSON. Set it again after changing it. */
  get observation(): Values | string | undefined {
    return this.#observation;
  }

  set observation(value: Values | string | undefined) {
    this.#observation = value ?? undefined;
    this.#schedule();
  }

  /** The bearer key of an endpoint. It has no attribute, so that it stays out of markup. */
  set apiKey(value: string | undefined) {
    if (value === this.#apiKey) return;
    this.#apiKey = value;
    this.#closeSource();
    this.#schedule();
  }

  /** The answer that is on display. */
  get answer(): Answer | undefined {
    return this.#answer;
  }

  connectedCallback(): void {
    // A property that was set before this script loaded hides the accessor.
    for (const name of ["observation", "apiKey"] as const) {
      const early = Object.getOwnPropertyDescriptor(this, name);
      if (early && Reflect.deleteProperty(this, name)) this[name] = early.value;
    }
    this.#schedule();
  }

  disconnectedCallback(): void {
    // Moving an element disconnects it for a moment, which need not cost it its model.
    queueMicrotask(() => this.isConnected || this.#closeSource());
  }

  attributeChangedCallback(name: string, before: string | null, now: string | null): void {
    if (before === now) return;
    if (name === "observation") this.#observation = now ?? undefined;
    if (name === "src" || name === "endpoint") this.#closeSource();
    this.#schedule();
  }

  #closeSource(): void {
    this.#source?.close();
    this.#source = undefined;
  }

  /** One question at a time, and then only the latest, so that a quick drag builds no queue. */
  #schedule(): void {
    this.#isStale = true;
    if (this.#isRunning) return;
    this.#isRunning = true;
    queueMicrotask(async () => {
      while (this.#isStale && this.isConnected) {
        this.#isStale = false;
        await this.#refresh();
      }
      this.#isRunning = false;
    });
  }

  #openSource(): Source {
    const [src, endpoint] = [this.getAttribute("src"), this.getAttribute("endpoint")];
    if (!src === !endpoint)
      throw new Error('Give either "src", the address of a bundle, or "endpoint", that of a served model.');
    this.#answer = undefined;
    this.#view.showMessage("Loading the model…");
    return src ? bundleSource(src) : endpointSource(endpoint as string, this.#apiKey);
  }

  #options(): InferOptions {
    const given = OPTIONS.flatMap((name) => {
      const text = this.getAttribute(name)?.trim();
      return text ? [[name, Number.isNaN(Number(text)) ? text : Number(text)]] : [];
    });
    return Object.fromEntries(given);
  }

  async #refresh(): Promise<void> {
    let source: Source | undefined;
    let isOpen = false;
    try {
      this.#source ??= this.#openSource();
      source = this.#source;
      await source.manifest();
      isOpen = true;
      if (source !== this.#source) return;
      const given = this.#observation;
      if (given === undefined) {
        this.#answer = undefined;
        return this.#view.showMessage("Waiting for an observation.");
      }
      const observation = typeof given === "string" ? parseJson(given) : (plainCopy(given) as Values);
      const answer = await source.infer(observation, this.#options());
      const manifest = await source.manifest();
      if (source !== this.#source) return;
      const wanted = this.getAttribute("quantities")
        ?.split(",")
        .map((name) => name.trim());
      const hasPairs = !this.hasAttribute("no-pairs");
      const key = JSON.stringify([manifest.version, wanted, hasPairs]);
      if (this.#figures?.key !== key) this.#figures = { key, figures: createFigures(manifest, wanted, hasPairs) };
      this.#view.showAnswer(answer, this.#figures.figures);
      this.#answer = answer;
      this.dispatchEvent(new CustomEvent("answer", { detail: answer, bubbles: true, composed: true }));
    } catch (error) {
      if (source !== this.#source) return;
      // So that the next change tries to load it again.
      if (!isOpen) this.#closeSource();
      this.#answer = undefined;
      this.#view.showMessage(describeError(error), true);
      this.dispatchEvent(new CustomEvent("error", { detail: error }));
    }
  }
}

/** Prometheus's text format. Its usual client needs Node, and these few series need little of it. */
import type { Answer } from "../runtime/answer/answer.ts";
import type { ModelStatus } from "../runtime/http/wire.ts";
import type { Admission } from "./admission.ts";

type Labels = Readonly<Record<string, string | number>>;

/** The upper bounds of the histograms' buckets. */
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5];
const P_VALUES = [0.002, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

const formatLabels = (labels: Labels): string =>
  Object.entries(labels)
    .map(([key, value]) => `${key}="${String(value).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`)
    .join();

const family = (name: string, type: string, help: string, lines: readonly string[]): string[] => [
  `# HELP posterity_${name} ${help}`,
  `# TYPE posterity_${name} ${type}`,
  ...lines.map((line) => `posterity_${name}${line}`),
];

class Counter {
  private readonly counts = new Map<string, number>();

  add(labels: Labels, amount = 1): void {
    const key = formatLabels(labels);
    this.counts.set(key, (this.counts.get(key) ?? 0) + amount);
  }

  lines(): string[] {
    return [...this.counts].map(([labels, count]) => `{${labels}} ${count}`);
  }
}

class Histogram {
  private readonly series = new Map<string, { counts: number[]; sum: number }>();
  private readonly bounds: readonly number[];

  constructor(bounds: readonly number[]) {
    this.bounds = [...bounds, Infinity];
  }

  observe(labels: Labels, value: number): void {
    const key = formatLabels(labels);
    const series = this.series.get(key) ?? { counts: this.bounds.map(() => 0), sum: 0 };
    this.series.set(key, series);
    series.sum += value;
    for (const [i, bound] of this.bounds.entries()) if (value <= bound) series.counts[i]++;
  }

  lines(): string[] {
    return [...this.series].flatMap(([labels, { counts, sum }]) => [
      ...this.bounds.map((bound, i) => `_bucket{${labels},le="${bound === Infinity ? "+Inf" : bound}"} ${counts[i]}`),
      `_sum{${labels}} ${sum}`,
      `_count{${labels}} ${counts.at(-1)}`,
    ]);
  }
}

/** A label is only ever a route's pattern or the name of a real model, so no client can make the series grow. */
export class Metrics {
  private readonly requests = new Counter();
  private readonly durations = new Histogram(SECONDS);
  private readonly verdicts = new Counter();
  private readonly typicality = new Histogram(P_VALUES);

  request(route: string, model: string, status: number, seconds: number): void {
    this.requests.add({ route, model, status });
    this.durations.observe({ route, model }, seconds);
  }

  answer(model: string, { validity }: Answer): void {
    // All three exist from the first answer on, so that a rate sees the first failure.
    for (const verdict of ["pass", "warn", "fail"])
      this.verdicts.add({ model, verdict }, Number(verdict === validity.verdict));
    this.typicality.observe({ model }, validity.checks.typicality.pValue);
  }

  text(models: readonly ModelStatus[], cached: number, { running, waiting }: Admission): string {
    const versions = models.flatMap(({ name, serving }) =>
      serving ? [`{${formatLabels({ model: name, version: serving })}} 1`] : [],
    );
    const failures = models.map(({ name, error }) => `{${formatLabels({ model: name })}} ${error ? 1 : 0}`);
    const durations = this.durations.lines();
    const lines = [
      ...family("requests_total", "counter", "Requests, by route, model and status.", this.requests.lines()),
      ...family("request_duration_seconds", "histogram", "Time from a request's start to its reply.", durations),
      ...family("verdicts_total", "counter", "Answers, by model and verdict.", this.verdicts.lines()),
      ...family("typicality_p_value", "histogram", "The typicality p-value of each answer.", this.typicality.lines()),
      ...family("model_info", "gauge", "The version in service.", versions),
      ...family("model_load_failed", "gauge", "1 while the published version cannot be used.", failures),
      ...family("cached_models", "gauge", "Versions that are held open.", [` ${cached}`]),
      ...family("running_requests", "gauge", "Requests that are being answered.", [` ${running}`]),
      ...family("waiting_requests", "gauge", "Requests that wait for their turn.", [` ${waiting}`]),
    ];
    return `${lines.join("\n")}\n`;
  }
}

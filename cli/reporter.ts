import { Presets, SingleBar } from "cli-progress";
import type { Reporter } from "../training/progress.ts";

/** Milliseconds between updates: a terminal is redrawn, where a log gets a new line each time. */
const INTERVAL = process.stderr.isTTY ? 100 : 5000;

/** Shows progress on standard error. Call `close` at the end, also after an error. */
export function createReporter(): Required<Reporter> & { close(): void } {
  let bar: SingleBar | undefined;
  let current = "";
  let updatedAt = 0;

  function close(): void {
    bar?.stop();
    bar = undefined;
    current = "";
  }

  return {
    close,
    note(message) {
      close();
      process.stderr.write(`${message}\n`);
    },
    // Drawn from here, not by a timer, because simulating and fitting rarely yield to one.
    progress(stage, done, total) {
      const now = Date.now();
      const isNew = stage !== current;
      if (!isNew && now - updatedAt < INTERVAL) return;
      if (isNew) close();
      current = stage;
      updatedAt = now;
      if (!process.stderr.isTTY) {
        process.stderr.write(isNew ? `${stage}…\n` : `${stage}: ${Math.floor((100 * done) / total)}%\n`);
      } else if (bar) {
        bar.update(done);
      } else {
        const format = `${stage} {bar} {percentage}% · {eta_formatted} left`;
        bar = new SingleBar({ format, barsize: 24, clearOnComplete: true }, Presets.shades_classic);
        bar.start(total, done);
      }
    },
  };
}

const HEARTBEAT_SECONDS = 5;

/** For work of unknown length. Each call says what is being done, which is shown every few seconds. */
export function createHeartbeat(): (activity: string) => void {
  const started = Date.now();
  let shownAt = started;
  return (activity) => {
    if (Date.now() - shownAt < 1000 * HEARTBEAT_SECONDS) return;
    shownAt = Date.now();
    process.stderr.write(`${activity}, after ${Math.round((shownAt - started) / 1000)} s…\n`);
  };
}

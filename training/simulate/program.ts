/** A simulator that is a program: one line of JSON in for a batch of runs, and one line out for each run. */

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { createRequire } from "node:module";
import { delimiter, dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { range } from "../../numerics/rows.ts";
import { isRecord } from "../../numerics/values.ts";
import { type RunWriter, raceTimeout, type Task, TIMED_OUT } from "./task.ts";

const BRIDGE = join(dirname(createRequire(import.meta.url).resolve("posterity/package.json")), "python");
/** A program's first answer gets this much longer, for its own start. */
const START_SECONDS = 20;
/** Characters that are kept for a message: the end of the program's stderr, and the start of a bad reply. */
const QUOTED = { stderr: 400, reply: 200 };

type Outcome = { readonly line: string } | { readonly ended: string };

function parseReply(line: string): unknown {
  try {
    // Many languages write NaN and infinity bare, which JSON does not allow. Strings are matched so as to skip them.
    const words = /"(?:[^"\\]|\\.)*"|(-?\bnan\b)|(-?)\binf(?:inity)?\b/gi;
    return JSON.parse(
      line.replace(words, (match, nan, sign) => (nan ? "null" : sign === undefined ? match : `${sign}1e999`)),
    );
  } catch {
    return undefined;
  }
}

/** One process, which is kept from task to task, and started again after a crash or a hang. */
export class Program {
  private readonly words: readonly string[];
  private readonly folder: string;
  private isClosed = false;
  private live: { child: ChildProcessWithoutNullStreams; next(): Promise<Outcome>; hasAnswered: boolean } | undefined;

  constructor(words: readonly string[], folder: string) {
    this.words = words;
    this.folder = folder;
  }

  private start(): NonNullable<Program["live"]> {
    const [program, ...rest] = this.words;
    const PYTHONPATH = [process.env.PYTHONPATH, BRIDGE].filter(Boolean).join(delimiter);
    // Each process has one core's share of the machine.
    const child = spawn(program, rest, { cwd: this.folder, env: { OMP_NUM_THREADS: "1", ...process.env, PYTHONPATH } });
    let stderr = "";
    child.stderr.on("data", (chunk) => {
      stderr = (stderr + chunk).slice(-QUOTED.stderr);
    });
    child.stdin.on("error", () => undefined);
    const ended = new Promise<Outcome>((resolve, reject) => {
      const hint = program.includes(" ") ? ' Give each argument apart, as in command("python3", "simulate.py").' : "";
      child.on("error", (cause) =>
        reject(new Error(`The simulator "${program}" cannot be started: ${cause.message}.${hint}`, { cause })),
      );
      child.on("close", (code, signal) =>
        resolve({ ended: `It ended with ${signal ?? `status ${code}`}. ${stderr.trim().split("\n").at(-1)}`.trim() }),
      );
    });
    ended.catch(() => undefined);
    const reader = createInterface({ input: child.stdout });
    child.stdout.on("close", () => reader.close());
    const lines = reader[Symbol.asyncIterator]();
    async function next(): Promise<Outcome> {
      // Lines that are not JSON objects are the program's own logging.
      for (let item = await lines.next(); !item.done; item = await lines.next())
        if (/^\s*\{/.test(item.value)) return { line: item.value };
      return ended;
    }
    return { child, next, hasAnswered: false };
  }

  /** Once it is stopped for good, a task that is still running ends and does not start it again. */
  stop(isForGood = false): void {
    this.isClosed ||= isForGood;
    const child = this.live?.child;
    this.live = undefined;
    child?.kill("SIGKILL");
    for (const stream of child?.stdio ?? []) stream?.destroy();
  }

  async run(draft: RunWriter, { count, timeout }: Task): Promise<void> {
    const runs = range(count).map((row) => {
      const { parameters, random, ...conditions } = draft.begin(row);
      return { parameters, seed: random.integer(0, 2 ** 32 - 1), ...conditions };
    });
    // A crash gets one more try, since it may have been the machine's doing and not the parameters'.
    for (let row = 0, retried = -1; row < count; ) {
      if (this.isClosed) throw new Error("The simulator was stopped.");
      this.live ??= this.start();
      const { live } = this;
      live.child.stdin.write(`${JSON.stringify({ runs: runs.slice(row) })}\n`);
      while (row < count && this.live) {
        const outcome = await raceTimeout(live.next(), timeout + (live.hasAnswered ? 0 : START_SECONDS));
        if (outcome !== TIMED_OUT && "line" in outcome) {
          live.hasAnswered = true;
          this.recordReply(draft, row++, outcome.line);
          continue;
        }
        this.stop();
        if (outcome === TIMED_OUT) draft.fail(row++, "timeout");
        else if (retried === row) draft.fail(row++, "crash", outcome.ended);
        else retried = row;
      }
    }
  }

  /** Writes one line, and gives the one line of its reply. Calls must not overlap. */
  async ask(request: object, seconds: number): Promise<unknown> {
    if (this.isClosed) throw new Error("The simulator was stopped.");
    this.live ??= this.start();
    const { live } = this;
    live.child.stdin.write(`${JSON.stringify(request)}\n`);
    const outcome = await raceTimeout(live.next(), seconds);
    const reply = outcome !== TIMED_OUT && "line" in outcome ? parseReply(outcome.line) : undefined;
    if (reply !== undefined) return reply;
    this.stop();
    if (outcome === TIMED_OUT) throw new Error(`The simulator gave no reply in ${seconds} s.`);
    const what = "ended" in outcome ? outcome.ended : `It wrote: ${outcome.line.slice(0, QUOTED.reply)}`;
    throw new Error(`The simulator gave no reply in JSON. ${what}`);
  }

  /** A line that is neither reply is fatal, since the lines after it could belong to other runs than they seem to. */
  private recordReply(draft: RunWriter, row: number, line: string): void {
    const reply = parseReply(line);
    if (isRecord(reply) && "error" in reply) draft.fail(row, "error", reply.error);
    else if (isRecord(reply) && "observation" in reply) draft.finish(row, reply.observation);
    else {
      this.stop();
      const rule = 'The simulator must answer each run with {"observation": …} or {"error": …}';
      throw new Error(`${rule}, but wrote: ${line.slice(0, QUOTED.reply)}`);
    }
  }
}

/** No entry holds a body, a query, a header or the message of a refusal, since any of those may hold data or a key. */
export interface LogEntry {
  readonly level: "info" | "error";
  readonly event: string;
  readonly [detail: string]: string | number | null | undefined;
}

export type Log = (entry: LogEntry) => void;

export const logLine = (entry: LogEntry): string => JSON.stringify({ time: new Date().toISOString(), ...entry });

export const consoleLog: Log = (entry) => console[entry.level === "error" ? "error" : "log"](logLine(entry));

export const errorsOnly =
  (log: Log): Log =>
  (entry) =>
    entry.level === "error" ? log(entry) : undefined;

/** What the element shows: a verdict or a message, the figures, and the reasons. */
import type { Answer, Verdict } from "../../runtime/answer/answer.ts";
import { html, setText } from "../dom.ts";
import type { Figures } from "./figures.ts";
import { STYLE } from "./style.ts";

const WORDS: Record<Verdict, [string, string]> = {
  pass: ["Pass", "The checks found nothing wrong."],
  warn: ["Warning", "Read the reasons below."],
  fail: ["Fail", "Do not trust this answer."],
};

let sheet: CSSStyleSheet | undefined;

export class View {
  private readonly title = html("b");
  private readonly detail = html("span");
  private readonly banner = html("div", { part: "verdict", role: "status" }, this.title, " ", this.detail);
  private readonly body = html("div");
  // Below the figures, so that those do not jump as reasons come and go.
  private readonly reasons = html("ul", { class: "reasons", part: "reasons" });
  private figures: Figures | undefined;

  constructor(root: ShadowRoot) {
    // A constructed sheet, unlike a style element, needs no exception in a Content-Security-Policy.
    if (!sheet) {
      sheet = new CSSStyleSheet();
      sheet.replaceSync(STYLE);
    }
    root.adoptedStyleSheets = [sheet];
    root.append(this.banner, this.body, this.reasons);
  }

  private announce(kind: string, title: string, detail: string): void {
    this.banner.className = `verdict ${kind}`;
    setText(this.title, title);
    setText(this.detail, detail);
  }

  /** The last answer is hidden, since it does not belong to what was just asked. */
  showMessage(text: string, isError = false): void {
    this.announce(isError ? "error" : "", isError ? "No answer" : "", text);
    this.body.hidden = true;
    this.reasons.replaceChildren();
  }

  showAnswer(answer: Answer, figures: Figures): void {
    const { verdict, reasons } = answer.validity;
    if (figures !== this.figures) this.body.replaceChildren(...figures.nodes);
    this.figures = figures;
    figures.update(answer);
    this.body.hidden = false;
    this.body.className = verdict === "fail" ? "failed" : "";
    const [title, detail] = WORDS[verdict];
    const { applied, method } = answer.correction ?? {};
    const correction = applied
      ? ` ${method === "repair" ? "Repaired" : method === "importance" ? "Importance sampled" : "Exact"}.`
      : "";
    this.announce(verdict, title, detail + correction);
    if (this.reasons.textContent !== reasons.join(""))
      this.reasons.replaceChildren(...reasons.map((reason) => html("li", {}, reason)));
  }
}

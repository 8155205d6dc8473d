import { plainAnswer } from "../../runtime/answer/answer.ts";
import type { Format } from "./format.ts";

export const json: Format = {
  explains: true,
  async *write(replies) {
    for await (const reply of replies) {
      const { row, labels } = reply;
      yield `${JSON.stringify("error" in reply ? { row, ...labels, error: reply.error } : { ...labels, ...plainAnswer(reply.answer) })}\n`;
    }
  },
};

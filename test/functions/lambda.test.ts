import { describe, expect, test } from "vitest";
import { createHandler, folderStore } from "../../functions/entries/lambda.ts";
import { plainAnswer } from "../../runtime/answer/answer.ts";
import { decodeFrame } from "../../runtime/http/frame.ts";
import { loadModel } from "../../runtime/node.ts";

const model = await loadModel("models/two-moons");
const observation = { x: [0, 0] };
const options = { draws: 10, level: 0.8, seed: 4 };
const expected = await model.infer(observation, options);

describe("on Lambda", () => {
  const handler = createHandler({ store: folderStore("models"), log() {} });
  const body = JSON.stringify({ observation, ...options });
  const path = "/v1/models/two-moons/infer";
  const headers = { host: "example.test", "content-type": "application/json" };

  test("a function URL's event gets JSON, and API Gateway's gets binary", async () => {
    const requestContext = { domainName: "example.test", http: { method: "POST", sourceIp: "192.0.2.1" } };
    const fromUrl = await handler({ version: "2.0", rawPath: path, rawQueryString: "", headers, requestContext, body });
    expect(JSON.parse(fromUrl.body)).toEqual(plainAnswer(expected));
    const fromGateway = await handler({
      path,
      httpMethod: "POST",
      headers: { ...headers, accept: "application/octet-stream" },
      requestContext: { domainName: "example.test" },
      body: btoa(body),
      isBase64Encoded: true,
    });
    expect(decodeFrame(Uint8Array.from(Buffer.from(fromGateway.body, "base64")).buffer)).toEqual(expected);
  });
});

/** Real Python clients and tools against a real server. */
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { plainAnswer } from "../../runtime/answer/answer.ts";
import { loadModel } from "../../runtime/node.ts";
import { scratchFolder } from "../support/commands.ts";
import { installPython, PYTHON } from "../support/python.ts";
import { sampleOf, startNode } from "../support/stores.ts";

const scratch = scratchFolder();
const KEY = "test-key";
const options = { draws: 7, seed: 1, level: 0.8 };
const local = async (name, observation = sampleOf(name)) =>
  plainAnswer(await (await loadModel(`models/${name}`)).infer(observation, options));
let server;

beforeAll(async () => {
  cpSync("python", join(scratch, "package"), { recursive: true });
  installPython("tritonclient[http]", "schemathesis", "prometheus-client", "pandas", join(scratch, "package"));
  server = await startNode("models", ["--quiet"], { POSTERITY_KEYS: KEY });
});
afterAll(() => server?.stop());

function python(code) {
  const samples = Object.fromEntries(
    ["outbreak", "reaction-times", "spectral-line"].map((name) => [name, sampleOf(name)]),
  );
  const prelude = "import json, sys, numpy as np\nurl, key, options, samples = json.load(sys.stdin)\n";
  const input = JSON.stringify([server.url, KEY, options, samples]);
  return JSON.parse(
    execFileSync(PYTHON, ["-c", `${prelude}${code}\nprint(json.dumps(out))`], {
      input,
      cwd: scratch,
      encoding: "utf8",
    }),
  );
}

const TRITON = `
import tritonclient.http as triton
from tritonclient.utils import InferenceServerException, np_to_triton_dtype
client, headers = triton.InferenceServerClient(url.removeprefix("http://")), {"Authorization": f"Bearer {key}"}
def tensor(name, values, binary=True):
    return triton.InferInput(name, list(values.shape), np_to_triton_dtype(values.dtype)).set_data_from_numpy(values, binary)
def infer(model, inputs, **more):
    return client.infer(model, inputs, parameters=options, headers=headers, **more)
`;

test("tritonclient finds the server healthy, and reads a model's metadata", () => {
  const [health, metadata] = python(`${TRITON}
ready = [client.is_model_ready(name, headers=headers) for name in ("outbreak", "absent")]
out = [[client.is_server_live(), client.is_server_ready(), *ready], client.get_model_metadata("reaction-times", headers=headers)]`);
  expect(health).toEqual([true, true, true, false]);
  expect(metadata.inputs).toContainEqual({ name: "trials.rt", datatype: "FP32", shape: [-1, -1] });
  expect(metadata.outputs).toContainEqual({ name: "samples", datatype: "FP32", shape: [-1, 4, -1] });
});

test.each(["True", "False"])("tritonclient gets the library's answers, with binary_data=%s", async (binary) => {
  const answer = await local("outbreak");
  const out = python(`${TRITON}
cases = np.array([samples["outbreak"]["cases"], [9000] * 14], dtype=np.int64)
names = ["samples", "upper", "verdict", "quantities"]
outputs = None if ${binary} else [triton.InferRequestedOutput(name, False) for name in names]
result = infer("outbreak", [tensor("cases", cases, ${binary})], outputs=outputs, model_version="${answer.model.version}", request_id="run-7")
text = lambda values: [value.decode() if isinstance(value, bytes) else value for value in values]
out = {name: text(result.as_numpy(name).tolist()) for name in names} | {"id": result.get_response()["id"]}`);
  expect(out).toMatchObject({ id: "run-7", verdict: ["pass", "fail"], quantities: Object.keys(answer.samples) });
  expect(out.samples[0]).toEqual(Object.values(answer.samples));
  expect(out.upper[0]).toEqual(Object.values(answer.intervals).map(({ upper }) => Math.fround(upper)));
});

test("tritonclient sends sets and gaps, and is told what is wrong", async () => {
  const out = python(`${TRITON}
trials = samples["reaction-times"]["trials"]
columns = [tensor(f"trials.{name}", np.array([[trial[name] for trial in trials]], dtype=np.float64)) for name in ("rt", "choice")]
counts = tensor("counts", np.array(samples["spectral-line"]["counts"], dtype=np.float32))
out = [json.loads(infer(*given).as_numpy("answer")[0]) for given in (("reaction-times", columns), ("spectral-line", [counts]))]
for inputs in ([tensor("cases", np.zeros((1, 13), np.float32))], [counts], [tensor("cases", np.full((2, 14), np.inf, np.float32))], [tensor("cases", np.zeros((1001, 14), np.float32))]):
    try:
        infer("outbreak", inputs)
    except InferenceServerException as error:
        out.append(f"{error.status()} {error.message()}")`);
  for (const [i, name] of ["reaction-times", "spectral-line"].entries())
    expect(out[i]).toEqual({ ...(await local(name)), samples: undefined });
  expect(out.slice(2)).toEqual(
    [
      /^400 .*shape \[-1,14\]/,
      /^400 "counts" is not an input/,
      /^400 In observation 1: "cases_1"/,
      /^400 .*1000 "observations"/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test("the Python client takes NumPy and pandas, retries a busy server, and names a bad field", async () => {
  const out = python(`
import http.server, threading, pandas as pd
from posterity import Client, RequestError
client = Client(url, key=key)
out = [
    client.infer("spectral-line", {"counts": np.array(samples["spectral-line"]["counts"], dtype=float)}, **options),
    client.batch("reaction-times", [{"trials": pd.DataFrame(samples["reaction-times"]["trials"])}, {}], **options)["results"],
    client.density("two-moons", [{"theta": np.zeros(2)}], {"x": [0, 0]})["inRegion"],
]
statuses = [503, 429, 200]
class Flaky(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(statuses.pop(0)); self.end_headers(); self.wfile.write(b'{"models": []}')
flaky = http.server.HTTPServer(("127.0.0.1", 0), Flaky)
threading.Thread(target=flaky.serve_forever, daemon=True).start()
out.append(Client(f"http://127.0.0.1:{flaky.server_port}").models())
flaky.shutdown()
for call in (lambda: client.infer("outbreak", {"cases": [1]}), Client(url).models, Client(f"http://127.0.0.1:{flaky.server_port}", timeout=0.2, retries=1).models):
    try:
        call()
    except RequestError as error:
        out.append([error.status, error.field])`);
  expect(out).toMatchObject([
    await local("spectral-line"),
    [{ answer: await local("reaction-times") }, { status: 422 }],
    [false],
    [],
    [422, "cases"],
    [401, "Authorization"],
    [0, null],
  ]);
});

test.each(["/openapi.json", "/v1/models/two-moons/openapi.json", "/v1/models/reaction-times/openapi.json"])(
  "schemathesis finds no 5xx and no reply that breaks %s",
  (path) => {
    const checks =
      "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance";
    const flags = [
      "--checks",
      checks,
      "--max-examples",
      "40",
      "--seed",
      "1",
      "--suppress-health-check",
      "all",
      "-H",
      `Authorization: Bearer ${KEY}`,
    ];
    const { status, stdout } = spawnSync(join(dirname(PYTHON), "schemathesis"), ["run", server.url + path, ...flags], {
      cwd: scratch,
      encoding: "utf8",
    });
    expect(status, stdout).toBe(0);
    expect(stdout).toMatch(/Tested: 8/);
  },
);

test("Prometheus's own parser reads the metrics", () => {
  const out = python(`
import urllib.request
from prometheus_client.parser import text_string_to_metric_families
text = urllib.request.urlopen(urllib.request.Request(url + "/metrics", headers={"Authorization": f"Bearer {key}"})).read().decode()
out = {family.name: [family.type, len(family.samples) > 0] for family in text_string_to_metric_families(text)}`);
  expect(out).toMatchObject({
    posterity_typicality_p_value: ["histogram", true],
    posterity_verdicts: ["counter", true],
  });
});

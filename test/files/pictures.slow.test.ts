/** Image files as Pillow, libtiff and tifffile write them. */
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/commands.ts";
import { imageField, readFile } from "../support/observations.ts";
import { installPython, PYTHON } from "../support/python.ts";

const SCRIPT = `
import json, numpy as np, tifffile
from PIL import Image

rng = np.random.default_rng(1)
expected = {}
def keep(name, pages):
    expected[name] = pages.tolist()
    return name

for kind in ["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"]:
    size = (3, 20, 37)
    is_float = kind[0] == "f"
    stack = (rng.normal(0, 100, size) if is_float else rng.integers(np.iinfo(kind).min, np.iinfo(kind).max, size)).astype(kind)
    layouts = {
        "strips": {"rowsperstrip": 7},
        "big-endian": {"byteorder": ">", "compression": "zlib", "predictor": not is_float},
        "tiles": {"tile": (16, 16), "compression": "zlib", "predictor": not is_float},
    }
    for name, options in layouts.items():
        tifffile.imwrite(keep(f"{kind}-{name}.tif", stack), stack, photometric="minisblack", **options)
    if kind in ["u1", "u2", "f4"]:
        tifffile.imwrite(keep(f"{kind}-imagej.tif", stack), stack, imagej=True, metadata={"axes": "TYX"})
    if kind in ["u1", "u2", "i4", "f4"]:
        for predictor in [1, 3 if is_float else 2]:
            name = keep(f"{kind}-lzw-{predictor}.tif", stack[:1])
            Image.fromarray(stack[0]).save(name, compression="tiff_lzw", tiffinfo={317: predictor})
    if kind in ["u1", "u2"]:
        Image.fromarray(stack[0]).save(keep(f"{kind}.png", stack[:1]), optimize=True)
print(json.dumps(expected))
`;

const folder = scratchFolder();

test("every pixel is read as it was written", async () => {
  installPython("numpy", "pillow", "tifffile");
  const expected = JSON.parse(execFileSync(PYTHON, ["-c", SCRIPT], { cwd: folder, maxBuffer: 2 ** 26 }));
  expect(readdirSync(folder)).toHaveLength(37);
  for (const [name, pages] of Object.entries(expected)) {
    const { found } = await readFile(readFileSync(join(folder, name)), [imageField("spot", 20, 37)]);
    expect(found, name).toEqual(pages.map((spot) => ({ spot })));
  }
});

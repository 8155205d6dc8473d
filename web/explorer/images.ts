/** An observation's images, in grey from the least pixel to the greatest. */
import { listRows } from "../../problem/image.ts";
import type { Image } from "../../runtime/observations/images.ts";
import { html } from "../dom.ts";

const WHITE = 255;

export function drawImage({ name, height, width }: Image, value: unknown): HTMLElement {
  const pixels = listRows(name, height, width, value).flatMap((row) => Array.from(row as ArrayLike<number>));
  const [least, greatest] = [Math.min(...pixels), Math.max(...pixels)];
  const picture = new ImageData(width, height);
  for (const [i, pixel] of pixels.entries()) {
    const grey = (WHITE * (pixel - least)) / (greatest - least || 1);
    picture.data.set([grey, grey, grey, WHITE], 4 * i);
  }
  const [low, high] = [least, greatest].map((end) => Number(end.toPrecision(4)));
  const scale = `${height} by ${width}, from ${low} (black) to ${high} (white)`;
  const canvas = html("canvas", { class: "image", width, height, role: "img", "aria-label": `${name}, ${scale}` });
  canvas.getContext("2d")?.putImageData(picture, 0, 0);
  const head = [html("span", { class: "lane-name" }, name), html("span", { class: "hint" }, scale)];
  return html("div", { class: "lane" }, html("div", { class: "lane-head" }, ...head), canvas);
}

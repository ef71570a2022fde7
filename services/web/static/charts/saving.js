// A panel as a CSV file, or as a picture.

import { download, svg } from "../dom.js";
import { label } from "./axes.js";

const PICTURE = { width: 1100, height: 400 }, HEAD = 30, LINE = 20, SHARPNESS = 2;

// A spreadsheet would run a heading that begins like a formula.
export const quoted = (text) => `"${text.replace(/^\s*[-=+@]/, "'$&").replaceAll('"', '""')}"`;

export function saveTable(name, [head, ...rows], origin) {
  const lines = [[...head, "origin"].map(quoted), ...rows.map((cells) => [...cells, origin])];
  download(`${name}.csv`, new Blob(["\ufeff", lines.join("\r\n"), "\r\n"], { type: "text/csv" }));
}

// `keys` are the legend's entries, each as its sample and its text.
function legend(keys) {
  let x = 50, y = HEAD + PICTURE.height + 6;
  const placed = keys.map(([sample, text]) => {
    const sampleWidth = Number(sample.getAttribute("width")), room = sampleWidth + 7 * text.length + 22;
    if (x + room > PICTURE.width && x > 50) [x, y] = [50, y + LINE];
    x += room;
    return svg("g", { transform: `translate(${x - room} ${y})` }, sample, label(sampleWidth + 5, 9, text, "start", "text", 12));
  });
  return [placed, y + LINE];
}

// `chartOf(size)` draws it. As a picture has no page around it, it gets a title and a legend of its own.
export async function savePicture(name, title, chartOf, keys) {
  const style = getComputedStyle(document.body), [entries, height] = legend(keys), { width } = PICTURE;
  const whole = svg("svg", { width, height, style: `font-family:${style.fontFamily}` },
    svg("rect", { width, height, style: "fill:var(--card)" }), label(50, 21, title, "start", "text", 15),
    svg("g", { transform: `translate(0 ${HEAD})` }, chartOf(PICTURE)), entries);
  for (const node of whole.querySelectorAll("[style]")) {
    node.setAttribute("style", node.getAttribute("style").replace(/var\((--[\w-]+)\)/g, (_, variable) => style.getPropertyValue(variable)));
  }
  const image = new Image(), canvas = new OffscreenCanvas(SHARPNESS * width, SHARPNESS * height);
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(whole))}`;
  await image.decode();
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  download(`${name}.png`, await canvas.convertToBlob());
}

// Scales of colour. They are the same in both themes, and colour-blind readers can order them.

import { svg } from "../dom.js";
import { filled, label } from "./axes.js";

// Five stops of Smith and van der Walt's viridis, and of Brewer's red and blue.
const STOPS = {
  sequential: [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]],
  // Like viridis, but with ends that show on a light page and on a dark one.
  dots: [[100, 80, 190], [52, 120, 190], [33, 155, 140], [104, 190, 80], [230, 180, 20]],
  diverging: [[5, 113, 176], [146, 197, 222], [230, 230, 230], [244, 165, 130], [202, 0, 32]],
};
export const SHADES = 33;

// Which of the shades a value has. A value beyond an end has that end's.
export const shadeOf = (value, [low, high]) => Math.min(Math.max(Math.floor((SHADES * (value - low)) / (high - low)), 0), SHADES - 1);

export function colourOf(scale, shade) {
  const place = (4 * shade) / (SHADES - 1), stop = Math.min(Math.floor(place), 3), [before, after] = STOPS[scale].slice(stop);
  return `rgb(${before.map((part, index) => Math.round(part + (place - stop) * (after[index] - part)))})`;
}

// The scale as a bar between the texts of its ends.
export function colourBar(scale, first, last) {
  const left = 7 * first.length + 4, right = left + 4 * SHADES;
  const shades = Array.from({ length: SHADES }, (_, shade) => filled(`M${left + 4 * shade} 1h4.5v10h-4.5Z`, colourOf(scale, shade)));
  return svg("svg", { width: right + 7 * last.length + 6, height: 12, role: "img", "aria-label": `Colours from ${first} to ${last}` },
    label(left - 4, 10, first, "end"), shades, label(right + 5, 10, last, "start"));
}

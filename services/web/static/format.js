// Building elements and writing values. Text always goes in as text, never as markup.

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const UNITS = { degC: "°C", "W/m2": "W/m²", "Wh/m2": "Wh/m²" };
export const unitText = (unit) => UNITS[unit] ?? unit;

// Times arrive in the site's zone, and are shown as they are written there.
export const localTime = (iso) => iso.slice(0, 19).replace("T", " ");

// Enough decimals to show the uncertainty with two digits at most.
export function withUncertainty(value, uncertainty) {
  const decimals = uncertainty > 0 ? Math.min(Math.max(Math.ceil(-Math.log10(uncertainty / 3)), 0), 4) : 2;
  return [value.toFixed(decimals), `± ${uncertainty.toFixed(decimals)}`];
}

export async function getJson(route, query = {}) {
  const response = await fetch(`api/v1/${route}?${new URLSearchParams(query)}`);
  if (!response.ok) throw new Error(`${route}: ${response.status}`);
  return response.json();
}

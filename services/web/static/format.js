// Building elements and writing values. Text always goes in as text, never as markup.

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export const unitText = (unit) => unit.replace("degC", "°C").replace("m2", "m²");

// Times arrive in the site's zone, and are shown as they are written there.
export const localTime = (iso) => iso.slice(0, 19).replace("T", " ");

// Enough decimals to show the uncertainty with two digits at most.
export function withUncertainty(value, uncertainty) {
  if (!(uncertainty > 0)) return [String(Number(value.toPrecision(5))), ""];
  const decimals = Math.min(Math.max(Math.ceil(-Math.log10(uncertainty / 3)), 0), 8);
  return [value.toFixed(decimals), `± ${uncertainty.toFixed(decimals)}`];
}

export async function getJson(route, query = {}) {
  const response = await fetch(`api/v1/${route}?${new URLSearchParams(query)}`);
  if (!response.ok) throw new Error(`${route}: ${response.status}`);
  return response.json();
}

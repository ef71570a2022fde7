// Talking to the daemon.

import { sentence } from "./format.js";

export class Refusal extends Error {
  constructor(status, detail) {
    super(sentence(detail));
    this.status = status;
  }
}

// A list becomes a repeated key, and what is null or empty is left out.
export function address(route, query = {}) {
  const pairs = Object.entries(query).flatMap(([key, values]) => [values].flat().map((value) => [key, value]));
  return `api/v1/${route}?${new URLSearchParams(pairs.filter(([, value]) => (value ?? "") !== ""))}`;
}

async function accepted(request) {
  const response = await request;
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({ detail: `the daemon answered ${response.status}.` }));
  throw new Refusal(response.status, detail);
}

const answer = async (request) => (await accepted(request)).json();

export const fetchFile = async (route, query) => (await accepted(fetch(address(route, query)))).blob();
export const get = (route, query) => answer(fetch(address(route, query), { signal: AbortSignal.timeout(120_000) }));

export function send(method, route, body, query) {
  const content = body ? { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } } : {};
  return answer(fetch(address(route, query), { method, ...content }));
}

// Only XMLHttpRequest tells how far an upload has come.
export function upload(route, query, file, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", address(route, query));
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => onProgress(total ? loaded / total : 0);
    request.onerror = () => reject(new Refusal(0, "the upload was cut off. The file may be too large."));
    request.onload = () => {
      if (request.status === 200) resolve(request.response);
      else reject(new Refusal(request.status, request.response?.detail ?? `the daemon answered ${request.status}.`));
    };
    request.send(file);
  });
}

export const explain = (error) => (error instanceof Refusal ? error.message : "The daemon is out of reach.");

// Requests. An answer is lines of JSON: progress, and lastly a result or an error.
import { element, language, words } from "./dom.js";

export class Refusal extends Error {
  constructor(details) {
    super(details.message);
    this.details = details;
  }
}

async function* linesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const lines = chunk.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    yield* lines;
  }
}

async function post(route, request, onProgress) {
  let last = {};
  try {
    const response = await fetch(`${route}?lang=${language}`, { method: "POST", ...request });
    for await (const line of linesOf(response)) {
      last = JSON.parse(line);
      if ("progress" in last) onProgress(last.progress);
    }
  } catch (error) {
    if (error.name === "AbortError") throw error;
  }
  if ("result" in last) return last.result;
  throw new Refusal(last.error ?? { message: words.noServer });
}

// Aborting the signal closes the connection, and on that the server stops the work.
export function ask(order, { signal, onProgress }) {
  const headers = { "Content-Type": "application/json" };
  return post("/work", { body: JSON.stringify(order), headers, signal }, onProgress);
}

export async function upload(files, { signal }) {
  if (files.reduce((sum, file) => sum + file.size, 0) > words.mostBytes) {
    throw new Refusal({ message: words.tooLarge });
  }
  const body = new FormData();
  for (const file of files) body.append("files", file);
  return post("/upload", { body, signal });
}

export function saveAs(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

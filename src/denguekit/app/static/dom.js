// Elements, numbers and storage. Text enters the page as text nodes, never as markup.
export const $ = (selector, within = document) => within.querySelector(selector);
export const words = document.body.dataset;
export const language = document.documentElement.lang;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function button(label, onClick) {
  const made = element("button", { type: "button" }, label);
  made.addEventListener("click", onClick);
  return made;
}

export function symbol(label) {
  const [, stem, below, rest] = label.match(/^([^_ ]*)(?:_(\S*))?(.*)$/s);
  return element("span", {}, element("i", {}, stem, below && element("sub", {}, below)), rest);
}

export function numeral(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const text = size && (size < 1e-4 || size >= 1e9) ? rounded.toExponential() : String(rounded);
  return language === "id" ? text.replace(".", ",") : text;
}

export const fieldsOf = (form) => Object.fromEntries(new FormData(form));

// Keeps the options that are written in the page, and the choice if it is still there.
export function offer(select, pairs) {
  const chosen = select.value;
  for (const option of [...select.options]) if (option.value) option.remove();
  select.append(...pairs.map(([value, label]) => new Option(label, value)));
  if (pairs.some(([value]) => value === chosen)) select.value = chosen;
}

// The tab's own copy comes first, so that two tabs can hold two models.
export function recall(key) {
  try {
    return JSON.parse(sessionStorage.getItem(key) ?? localStorage.getItem(key));
  } catch {
    return null; // storage is switched off
  }
}

export function remember(key, value, { forGood = false } = {}) {
  try {
    sessionStorage.setItem(key, JSON.stringify(value));
    if (forGood) localStorage.setItem(key, JSON.stringify(value));
  } catch {
    // Storage is switched off or full; the page works without it.
  }
}

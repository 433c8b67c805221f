// The model's text, with line numbers on which errors and findings are marked.
import { $, element, recall, remember } from "./dom.js";

export class Editor {
  constructor(onChange) {
    this.area = $("#text");
    this.onChange = onChange;
    this.area.value = recall("model") ?? $("#catalogue [value=seitrs]").dataset.text;
    this.area.addEventListener("input", () => this.#changed(false));
    this.area.addEventListener("scroll", () => ($("#gutter").scrollTop = this.area.scrollTop));
    $("#restore").hidden = !recall("replaced");
    $("#restore").addEventListener("click", () => {
      const earlier = recall("replaced");
      this.#setAside(null);
      this.replace(earlier);
    });
    this.mark([]);
  }

  get text() {
    return this.area.value;
  }

  // Text that the user wrote is set aside, so that a slip of the mouse does not lose it.
  replace(text) {
    const isOurs = [...$("#catalogue").options].some((entry) => entry.dataset.text === this.text);
    if (!isOurs && this.text.trim()) this.#setAside(this.text);
    this.area.value = text;
    this.area.scrollTop = 0;
    this.#changed(true);
  }

  mark(marks, kind) {
    const numbers = this.text.split("\n").map((_, k) => element("div", {}, String(k + 1)));
    for (const { line, message } of marks) {
      if (numbers[line - 1]) Object.assign(numbers[line - 1], { className: kind, title: message });
    }
    $("#gutter").replaceChildren(...numbers);
    $("#gutter").scrollTop = this.area.scrollTop;
  }

  goTo(line, column) {
    const at = this.text.split("\n", line - 1).reduce((sum, text) => sum + text.length + 1, 0);
    this.area.focus();
    this.area.setSelectionRange(at + column - 1, at + column);
    this.area.scrollTop = (line - 4) * $("#gutter div").offsetHeight;
  }

  #setAside(text) {
    remember("replaced", text, { forGood: true });
    $("#restore").hidden = !text;
  }

  #changed(isNew) {
    remember("model", this.text, { forGood: true });
    this.mark([]);
    this.onChange(isNew);
  }
}

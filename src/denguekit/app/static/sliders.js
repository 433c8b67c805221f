// A slider for each parameter. Only those that were moved are sent as values.
import { $, element, numeral, symbol } from "./dom.js";

const STEPS = 200;

export class Sliders {
  parameters = [];
  values = {};

  constructor({ onMove, onRelease }) {
    Object.assign(this, { onMove, onRelease });
    $("#reset").addEventListener("click", () => {
      this.show(this.parameters);
      onMove();
      onRelease();
    });
  }

  show(parameters) {
    Object.assign(this, { parameters, values: {} });
    $("#reset").disabled = true;
    $("#sliders").replaceChildren(...parameters.map((parameter) => this.#slider(parameter)));
  }

  #slider({ name, label, meaning, value, low, high }) {
    const position = (STEPS * (value - low)) / (high - low || 1);
    const input = element("input", { type: "range", name, min: 0, max: STEPS, value: position });
    const shown = element("output", {}, numeral(value, 7));
    const row = element("label", { title: meaning }, symbol(label), input, shown);
    input.addEventListener("input", () => {
      // Rounded first, so that the value in use is the one on show.
      const moved = Number((low + ((high - low) * input.value) / STEPS).toPrecision(4));
      this.values = { ...this.values, [name]: moved.toExponential() };
      shown.value = numeral(moved);
      row.className = "moved";
      $("#reset").disabled = false;
      this.onMove();
    });
    input.addEventListener("change", () => this.onRelease());
    return row;
  }
}

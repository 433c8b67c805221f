// Runs drawn in the page, since an image from the server could not keep up with a slider.
import { element, numeral, shape, symbol } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [360, 190, 62, 16, 8, 36];

// Round values that cover the range.
function ticks(low, high) {
  const rough = (high - low || 1) / 5;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough * 0.999);
  const first = Math.floor(low / step + 1e-6);
  const count = Math.max(1, Math.ceil(high / step - 1e-6) - first);
  return Array.from({ length: count + 1 }, (_, k) => (first + k) * step);
}

function chart(times, lines, axis) {
  const all = lines.flatMap((line) => line.values);
  const levels = ticks(Math.min(0, ...all), Math.max(0, ...all));
  const [end, low, high] = [times.at(-1), levels[0], levels.at(-1)];
  const x = (time) => (LEFT + ((WIDTH - LEFT - RIGHT) * time) / end).toFixed(1);
  const y = (value) => (TOP + ((HEIGHT - TOP - BOTTOM) * (high - value)) / (high - low)).toFixed(1);
  const points = (values) =>
    values.flatMap((value, k) => (value === null ? [] : `${x(times[k])},${y(value)}`)).join(" ");
  return shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": lines.map((l) => l.label) },
    ...levels.flatMap((level) => [
      shape("path", { class: "grid", d: `M${LEFT},${y(level)}H${x(end)}` }),
      shape("text", { class: "level", x: LEFT - 6, y: y(level) }, numeral(level)),
    ]),
    ...ticks(0, end)
      .filter((time) => time <= end * 1.000001)
      .map((time) => shape("text", { x: x(time), y: HEIGHT - BOTTOM + 15 }, numeral(time))),
    shape("text", { x: x(end / 2), y: HEIGHT - 4 }, axis),
    ...lines.map((line, k) => shape("polyline", { class: `line${k}`, points: points(line.values) })),
  );
}

function key(line, k) {
  const sample = shape("polyline", { class: `line${k}`, points: "0,4 26,4" });
  return element("span", {}, shape("svg", { width: 26, height: 8 }, sample), symbol(line.label));
}

export function plots({ times, panels, axis }) {
  const one = (lines) =>
    element("div", {}, element("div", { class: "legend" }, ...lines.map(key)), chart(times, lines, axis));
  return element("div", { class: "plots" }, ...panels.map(one));
}

// What every explorer shares: its sliders, its plot and its sentence of results.
const STYLE = `
  :host { display: block; margin: 0.5em 0; max-width: 750px; }
  section { background: #fff; color: #222; border: 1px solid #ccc; border-radius: 4px;
    padding: 12px; font: 14px/1.4 system-ui, sans-serif; color-scheme: light;
    display: flex; flex-wrap: wrap; gap: 8px 20px; white-space: normal; }
  .plot { flex: 3 1 340px; min-width: 0; }
  .controls { flex: 2 1 210px; min-width: 0; }
  svg { width: 100%; font-size: 12px; }
  .controls div { display: flex; justify-content: space-between; gap: 8px; }
  output { font-weight: 600; font-variant-numeric: tabular-nums; }
  input[type=range] { width: 100%; margin: 0 0 6px; accent-color: #0072B2; }
  button { font: inherit; margin-top: 6px; display: block; }
  p { flex-basis: 100%; margin: 0; min-height: 2.8em; }`;

const short = (value) => Number(value.toPrecision(3)).toLocaleString("en-GB",
  { maximumSignificantDigits: 3 });
const signed = (value) => (value < 0 ? "−" : "+")
  + (Number.isFinite(value) ? short(Math.abs(value)) : "∞");
const text = (x, y, words, more = "") =>
  `<text x="${x}" y="${y}" text-anchor="middle" fill="#222" ${more}>${words}</text>`;
const swatch = (x, y, colour, words) =>
  `<rect x="${x}" y="${y}" width="11" height="11" fill="${colour}" stroke="#888"/>`
  + `<text x="${x + 15}" y="${y + 10}" fill="#222">${words}</text>`;

// A slider's range grows to hold its starting value. One with no step is logarithmic.
function addSlider(parent, state, redraw, [key, label, low, high, step]) {
  const start = state[key];
  const [position, value] = step ? [Number, Number] : [Math.log10, (at) => 10 ** at];
  parent.insertAdjacentHTML("beforeend", `<div><label for="${key}">${label}</label>
    <output for="${key}" aria-hidden="true"></output></div><input type="range" id="${key}">`);
  const input = parent.lastElementChild, shown = input.previousElementSibling.lastElementChild;
  input.min = position(Math.min(low, start));
  input.max = position(Math.max(high, start));
  input.step = step ?? "any";
  const set = (to) => {
    state[key] = to;
    shown.value = short(to);
    input.setAttribute("aria-valuetext", shown.value);
  };
  input.oninput = () => {
    set(Number(value(input.valueAsNumber).toPrecision(3)));
    redraw();
  };
  return () => {
    input.value = position(start);
    set(start);
  };
}

// Bring to life each explorer of this kind on the page. `draw` gives { svg, summary }.
function mount(kind, { sliders, toggle, compute, draw }) {
  for (const host of document.querySelectorAll(`[data-explorer="${kind}"]`)) {
    if (host.shadowRoot) continue;
    host.compute = compute;
    host.setAttribute("data-lm-suppress-shortcuts", "true"); // or JupyterLab takes the arrow keys
    const root = host.attachShadow({ mode: "open" }), state = JSON.parse(host.dataset.settings);
    root.innerHTML = `<style>${STYLE}</style><section><div class="plot"></div>
      <div class="controls"></div><p role="status"></p></section>`;
    const controls = root.querySelector(".controls");
    const redraw = () => {
      const { svg, summary } = draw(state);
      root.querySelector(".plot").innerHTML =
        `<svg viewBox="0 0 420 380" role="img" aria-label="${summary}">${svg}</svg>`;
      root.querySelector("p").textContent = summary;
    };
    const resets = sliders.map((slider) => addSlider(controls, state, redraw, slider));
    if (toggle) {
      const [key, label, off, on] = toggle, start = state[key];
      controls.insertAdjacentHTML("beforeend", `<label><input type="checkbox"> ${label}</label>`);
      const box = controls.querySelector("[type=checkbox]");
      box.onchange = () => { state[key] = box.checked ? on : off; redraw(); };
      resets.push(() => { state[key] = start; box.checked = start === on; });
    }
    const reset = () => { resets.forEach((each) => each()); redraw(); };
    controls.insertAdjacentHTML("beforeend", "<button>Reset</button>");
    controls.lastElementChild.onclick = reset;
    reset();
  }
}

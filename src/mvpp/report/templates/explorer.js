// Boxplots that the reader filters by setting, score and method. Labels are only ever set as text.
const CRITICAL_VALUE = 1.96;
const [WIDTH, LABELS, ROW] = [320, 104, 19];

function element(parent, name, attributes = {}, text = "") {
  const inSvg = name === "svg" || parent instanceof SVGElement;
  const child = inSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", name)
    : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) child.setAttribute(key, value);
  child.textContent = text;
  return parent.appendChild(child);
}

const distinct = (boxes, key) => [...new Set(boxes.map((box) => box[key]))];

function ticks(low, high) {
  const rough = (high - low) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const found = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) found.push(tick);
  return found;
}

function drawPanel(parent, cell, boxes, low, high) {
  const panel = element(parent, "div", { class: "panel" });
  element(panel, "h3", {}, cell);
  const height = ROW * boxes.length;
  const svg = element(panel, "svg", { viewBox: `0 0 ${WIDTH} ${height + 18}`, role: "img" });
  const x = (value) => LABELS + ((value - low) / (high - low)) * (WIDTH - LABELS - 12);
  const band = x(CRITICAL_VALUE) - x(-CRITICAL_VALUE);
  element(svg, "rect", { x: x(-CRITICAL_VALUE), width: band, height, class: "band" });
  for (const tick of ticks(low, high)) {
    element(svg, "line", { x1: x(tick), x2: x(tick), y2: height, class: tick ? "grid" : "zero" });
    element(svg, "text", { x: x(tick), y: height + 13, "text-anchor": "middle" }, tick);
  }
  boxes.forEach((box, row) => {
    const y = ROW * (row + 0.5);
    const group = element(svg, "g", { class: "box" });
    element(group, "title", {}, `${box.method}: median ${box.med}, quartiles ${box.q1} and ${box.q3}`);
    const name = element(group, "text", { x: LABELS - 6, y: y + 4, "text-anchor": "end" }, box.method);
    name.classList.toggle("yours", box.yours);
    element(group, "line", { x1: x(box.whislo), x2: x(box.whishi), y1: y, y2: y });
    const width = x(box.q3) - x(box.q1);
    element(group, "rect", { x: x(box.q1), y: y - 6, width, height: 12, fill: box.colour });
    element(group, "line", { x1: x(box.med), x2: x(box.med), y1: y - 6, y2: y + 6 });
  });
}

function explore(root) {
  const boxes = JSON.parse(root.querySelector("script").textContent);
  const yours = JSON.parse(root.dataset.yours);
  for (const box of boxes) box.yours = yours.includes(box.method);
  const controls = element(root, "div", { class: "controls" });
  const [setting, score] = ["setting", "score"].map((key) => {
    const select = element(element(controls, "label", {}, `${key} `), "select", { name: key });
    for (const value of distinct(boxes, key)) element(select, "option", { value }, value);
    return select;
  });
  score.selectedIndex = Math.max(distinct(boxes, "score").indexOf("Energy score"), 0);
  const choices = element(controls, "fieldset", { "aria-label": "methods" });
  for (const value of distinct(boxes, "method")) {
    const label = element(choices, "label");
    // These are so far behind that they would squeeze all other boxes.
    element(label, "input", { type: "checkbox", value }).checked = !["Raw", "EMOS-Q"].includes(value);
    label.append(` ${value}`);
  }
  const panels = element(root, "div", { class: "panels" });
  const draw = () => {
    const methods = [...choices.querySelectorAll(":checked")].map((input) => input.value);
    const shown = boxes.filter(
      (box) => box.setting === setting.value && box.score === score.value && methods.includes(box.method),
    );
    const low = shown.reduce((least, box) => Math.min(least, box.whislo), -3);
    const high = shown.reduce((most, box) => Math.max(most, box.whishi), 3);
    panels.replaceChildren();
    if (!shown.length) element(panels, "p", {}, "No box matches this choice.");
    for (const cell of distinct(shown, "cell")) {
      drawPanel(panels, cell, shown.filter((box) => box.cell === cell), low, high);
    }
  };
  controls.addEventListener("change", draw);
  draw();
}

document.querySelectorAll(".explorer").forEach(explore);

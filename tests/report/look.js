// What a reader sees in each frame, left in the title. Chromium's own window has at least 500 px.
const edges = (elements) =>
  [...elements].map((each) => each.getBoundingClientRect()).filter((box) => box.height);

const titles = (elements) =>
  elements.map((each) => each.closest("figure").querySelector("figcaption b").textContent);

function spills(svg) {
  const outer = svg.getBoundingClientRect();
  return edges(svg.querySelectorAll(":scope > text, :scope > g > g > text")).some(
    (box) => box.left < outer.left - 1 || box.right > outer.right + 1 || box.bottom > outer.bottom + 1,
  );
}

function look(frame) {
  const all = (selector) => [...frame.contentDocument.querySelectorAll(selector)];
  const [root, boxes] = [all("html")[0], edges(all("#exhibit-1-0 .box"))];
  return {
    answer_ends: edges(all("#section-1 .advice"))[0]?.bottom,
    first_box_ends: boxes[0]?.bottom,
    boxes_end: Math.max(...boxes.map((box) => box.bottom)),
    scrolls_sideways: root.scrollWidth > root.clientWidth,
    cut_tables: titles(all(".scroll:has(table)").filter((e) => e.scrollWidth > e.clientWidth)),
    cut_charts: titles(all(".chart > div > svg").filter(spills)),
    heads: all("thead tr").map((row) => [...row.cells].map((cell) => cell.textContent)),
  };
}

onload = () => {
  document.title = JSON.stringify([...document.querySelectorAll("iframe")].map(look));
};

// No table is cut off on a desk's screen. One that is too wide is set more tightly, and if that is
// not enough, its columns go on in a further table that repeats the names. A phone scrolls instead.
const overflows = (frame) => frame.scrollWidth > frame.clientWidth;

function part(table, names, start, end) {
  const copy = table.cloneNode(true);
  for (const row of copy.rows) {
    [...row.cells].forEach((cell, column) => {
      if (column >= names && (column < start || column >= end)) cell.remove();
    });
  }
  return copy;
}

function fit(frame, table) {
  frame.replaceChildren(table);
  frame.classList.remove("tight");
  if (!overflows(frame)) return;
  frame.classList.add("tight");
  if (!overflows(frame) || frame.clientWidth < 600) return;
  const widths = [...table.rows[0].cells].map((cell) => cell.getBoundingClientRect().width);
  const sum = (start, end) => widths.slice(start, end).reduce((total, width) => total + width, 0);
  const names = Number(table.dataset.names);
  const room = Math.max(frame.clientWidth - sum(0, names) - 1, 1);
  const evenShare = sum(names) / Math.ceil(sum(names) / room);
  const parts = [];
  for (let start = names, end = start + 1; start < widths.length; start = end++) {
    while (end < widths.length && sum(start, end + 1) <= room && sum(start, end) < evenShare) end++;
    parts.push(part(table, names, start, end));
  }
  if (parts.length) frame.replaceChildren(...parts);
}

for (const table of document.querySelectorAll(".scroll > table")) {
  const frame = table.parentElement;
  let fitted = null;
  const refit = () => {
    if (frame.clientWidth === fitted) return;
    fitted = frame.clientWidth;
    fit(frame, table);
  };
  refit();
  addEventListener("resize", refit);
}

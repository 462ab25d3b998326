// A chart is saved as the page shows it on a wide screen: as SVG, or as a PNG of twice the size.
function save(address, name) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
}

function chartAddress(figure) {
  const svg = figure.querySelector(".wide > svg").cloneNode(true);
  svg.setAttribute("height", svg.viewBox.baseVal.height);
  svg.style.background = "#ffffff";
  return `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
}

async function asPng(address) {
  const image = new Image();
  await new Promise((resolve) => Object.assign(image, { onload: resolve, src: address }));
  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: 2 * image.width, height: 2 * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL("image/png");
}

for (const button of document.querySelectorAll("button[data-file]")) {
  button.hidden = false;
  button.addEventListener("click", async () => {
    const [address, name] = [chartAddress(button.closest("figure")), button.dataset.file];
    save(name.endsWith(".png") ? await asPng(address) : address, name);
  });
}

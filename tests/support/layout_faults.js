// Looks into every frame of the page, and writes what it finds as JSON.

function inkOf(text) {
  // A line's box is taller than its letters, so neighbouring lines may share some of it.
  const box = text.getBoundingClientRect();
  const slack = 0.18 * Math.min(box.width, box.height);
  return new DOMRect(box.x + slack, box.y + slack, box.width - 2 * slack, box.height - 2 * slack);
}

const touch = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const within = (a, b) =>
  a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;

function* faultsOf(page) {
  const root = page.documentElement;
  if (root.scrollWidth > root.clientWidth) yield "the page scrolls sideways";
  for (const table of page.querySelectorAll(".table")) {
    if (table.scrollWidth > table.clientWidth + 1) yield `too wide: ${table.textContent.slice(0, 30)}`;
  }
  for (const picture of page.querySelectorAll("svg")) {
    const frame = picture.getBoundingClientRect();
    if (!within(frame, picture.parentNode.getBoundingClientRect())) yield "a picture sticks out";
    const labels = [...picture.querySelectorAll("text")].map((t) => [t.textContent, inkOf(t)]);
    for (const [index, [words, ink]] of labels.entries()) {
      if (!within(ink, frame)) yield `clipped: ${words}`;
      for (const [other, itsInk] of labels.slice(0, index)) {
        if (touch(ink, itsInk)) yield `overlap: ${other} | ${words}`;
      }
    }
  }
  const ids = [...page.querySelectorAll("[id]")].map((element) => element.id);
  if (new Set(ids).size < ids.length) yield "an id is used twice";
  for (const element of page.querySelectorAll("use, a, [clip-path]")) {
    const target = ["xlink:href", "href", "clip-path"].map((key) => element.getAttribute(key));
    const id = target.join("").replace(/^.*#|\)$/g, "");
    if (!page.getElementById(id)) yield `leads nowhere: ${id}`;
  }
}

window.addEventListener("load", () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument;
    found[frame.title] ??= { labels: page.querySelectorAll("svg text").length, faults: [] };
    found[frame.title].faults.push(...faultsOf(page));
  }
  document.body.appendChild(document.createElement("output")).textContent = JSON.stringify(found);
});

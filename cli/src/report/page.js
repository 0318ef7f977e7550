// Numbers sort by value, and before any text in either direction, so that failures stay at the end.
function compare(a, b, direction) {
  const [x, y] = [a, b].map((text) => (text === "" ? NaN : Number(text.replace("†", ""))));
  if (Number.isNaN(x) !== Number.isNaN(y)) return Number.isNaN(x) ? 1 : -1;
  return direction * (Number.isNaN(x) ? a.localeCompare(b, "en", { numeric: true }) : x - y);
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const text = (row) => row.cells[heading.cellIndex].textContent;
    body.append(...[...body.rows].sort((a, b) => compare(text(a), text(b), direction)));
  });
}

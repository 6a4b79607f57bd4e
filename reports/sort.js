// Click a heading, or press Enter on it, to sort a table. Empty cells go last either way.
const key = (cell) => {
  const text = cell.innerText.trim();
  const number = /^<? ?[−-]?[0-9][0-9,]*(\.[0-9]+)?/.exec(text);
  const isNumber = number && cell.classList.contains("n");
  return isNumber ? parseFloat(number[0].replace("−", "-").replace(/[<, ]/g, "")) : text;
};

const compare = (a, b) =>
  typeof a === "number" && typeof b === "number"
    ? a - b
    : String(a).localeCompare(String(b), "en", { numeric: true });

for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[table.tHead.rows.length - 1].cells];
  headings.forEach((heading, column) => {
    if (heading.classList.contains("picture")) return;
    const sort = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const rows = [...table.tBodies[0].rows].map((row) => [key(row.cells[column]), row]);
      rows.sort(([a], [b]) => (a === "") - (b === "") || sign * compare(a, b));
      table.tBodies[0].append(...rows.map(([, row]) => row));
    };
    heading.tabIndex = 0;
    heading.addEventListener("click", (event) => event.target.closest("a") || sort());
    heading.addEventListener("keydown", (event) => event.key === "Enter" && sort());
  });
}

// Sorting, searching and folding of the site table. Without scripts, the whole table shows.
(() => {
  const table = document.querySelector("#sites table");
  if (!table) return;
  const FEWEST_ROWS = 12;
  const MOST_ROWS = 40;
  const body = table.tBodies[0];
  const rows = [...body.rows];
  const words = new Map(
    rows.map((row) => [row, [...row.querySelectorAll(".text")].map((cell) => cell.textContent)]),
  );
  const search = document.getElementById("search");
  const more = document.getElementById("more");
  const mediators = body.querySelectorAll(".strong").length;
  const folded = Math.min(Math.max(mediators, FEWEST_ROWS), MOST_ROWS);
  let unfolded = false;

  function show() {
    const query = search.value.trim().toLowerCase();
    const matches = rows.filter((row) =>
      words.get(row).some((word) => word.toLowerCase().includes(query)),
    );
    const shown = new Set(unfolded ? matches : matches.slice(0, folded));
    for (const row of rows) row.hidden = !shown.has(row);
    more.hidden = matches.length <= folded;
    more.textContent = unfolded ? "Show fewer" : `Show all ${matches.length.toLocaleString("en")}`;
    document.getElementById("shown").textContent = matches.length
      ? `Showing ${shown.size.toLocaleString("en")} of ${matches.length.toLocaleString("en")} rows.`
      : "No row of this table matches.";
  }

  function sortBy(header) {
    const ascending = header.getAttribute("aria-sort") !== "ascending";
    const isText = header.classList.contains("text");
    const key = (row) => {
      const cell = row.cells[header.cellIndex];
      return isText ? cell.textContent : (cell.dataset.sort ?? "");
    };
    const compare = isText ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
    rows.sort((first, second) => {
      const [a, b] = [key(first), key(second)];
      // Empty cells go last in either direction.
      if (a === "" || b === "") return (a === "") - (b === "");
      return ascending ? compare(a, b) : compare(b, a);
    });
    for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    body.append(...rows);
    show();
  }

  for (const header of table.tHead.rows[0].cells) {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    button.addEventListener("click", () => sortBy(header));
    header.append(button);
  }
  search.addEventListener("input", show);
  more.addEventListener("click", () => {
    unfolded = !unfolded;
    show();
  });
  document.querySelector("#sites .controls").hidden = false;
  show();
})();

// Paper has nothing to click on.
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});

// Sorting, searching and folding of a long table. Without scripts, the whole table shows.
for (const part of document.querySelectorAll(".searchable")) {
  const FOLDED_ROWS = 12;
  const table = part.querySelector("table");
  const [search, more] = part.querySelectorAll(".controls input, .controls button");
  const body = table.tBodies[0];
  const rows = [...body.rows];
  const wordsOf = (text) => text.toLowerCase().split(/[\s()]+/).filter(Boolean);
  const texts = new Map(
    rows.map((row) => [
      row,
      [...row.querySelectorAll(".text")].map((cell) => cell.textContent.toLowerCase()).join(" "),
    ]),
  );
  // "chr1" means that chromosome, and not chr14.
  const holds = (text, word) => text.includes(/^chr\w+$/.test(word) && /\d$/.test(word) ? `${word}:` : word);
  const thousands = (count) => count.toLocaleString("en");
  let unfolded = false;

  function show() {
    const words = wordsOf(search.value);
    const matches = rows.filter((row) => words.every((word) => holds(texts.get(row), word)));
    // The stressed rows stay in view in any order.
    const shown = new Set(
      matches.filter((row, place) => unfolded || place < FOLDED_ROWS || row.matches(".strong")),
    );
    for (const row of rows) row.hidden = !shown.has(row);
    more.hidden = !unfolded && shown.size === matches.length;
    more.textContent = unfolded ? "Show fewer" : `Show all ${thousands(matches.length)}`;
    const filter = words.length ? ` that match “${search.value.trim()}”` : "";
    part.querySelector(".shown").textContent = matches.length
      ? `Showing ${thousands(shown.size)} of ${thousands(matches.length)} rows${filter}.`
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
    // Not a <button>: browsers do not repeat a heading that holds one on each printed page.
    const handle = Object.assign(document.createElement("span"), { role: "button", tabIndex: 0 });
    handle.append(...header.childNodes);
    handle.addEventListener("click", () => sortBy(header));
    handle.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      sortBy(header);
    });
    header.append(handle);
  }
  search.addEventListener("input", show);
  more.addEventListener("click", () => {
    unfolded = !unfolded;
    show();
  });
  part.querySelector(".controls").hidden = false;
  show();
}

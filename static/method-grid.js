// A grid of cells: rows are added and removed, blocks are pasted, and nothing is left unsaved by mistake.

// Spreadsheets copy cells with tabs between, and quote those that hold a line break.
function pastedRows(text) {
  const rows = [[]];
  for (const [, quoted, bare, end] of text.replace(/\r\n?/g, "\n").replace(/\n$/, "").matchAll(/(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/g)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? bare);
    if (!end) break;
    if (end === "\n") rows.push([]);
  }
  return rows;
}

for (const form of document.querySelectorAll("[data-grid]:has(textarea)")) {
  const table = form.querySelector("table");
  const cellsOf = (row) => [...row.querySelectorAll("textarea")];
  const width = cellsOf(table.tBodies[0]).length;
  let unsaved = "unsaved" in form.dataset;

  function blankRow() {
    const row = table.tBodies[0].cloneNode(true);
    row.removeAttribute("id");
    row.querySelector(".said")?.remove();
    for (const cell of cellsOf(row)) {
      cell.value = "";
      cell.removeAttribute("aria-invalid");
    }
    return row;
  }

  function changed() {
    unsaved = true;
    if (cellsOf([...table.tBodies].at(-1)).some((cell) => cell.value)) table.append(blankRow());
  }

  function renumber() {
    [...table.tBodies].forEach((row, index) => {
      row.querySelector("th").textContent = index + 1;
      for (const cell of cellsOf(row)) cell.ariaLabel = cell.ariaLabel.replace(/\d+/, index + 1);
    });
  }

  const below = (row) => row.nextElementSibling ?? table.appendChild(blankRow());

  form.addEventListener("input", () => {
    const before = table.tBodies.length;
    changed();
    if (table.tBodies.length > before) renumber();
  });

  form.addEventListener("click", ({ target }) => {
    const row = target.closest("tbody");
    if (target.matches("[data-insert]")) row.before(blankRow());
    else if (target.matches("[data-remove]")) row.replaceWith(...(row.nextElementSibling ? [] : [blankRow()]));
    else return;
    changed();
    renumber();
  });

  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches("textarea")) return;
    event.preventDefault();
    const row = event.target.closest("tbody");
    const next = event.shiftKey ? (row.previousElementSibling ?? row) : below(row);
    cellsOf(next)[cellsOf(row).indexOf(event.target)]?.focus();
    renumber();
  });

  form.addEventListener("paste", (event) => {
    const rows = pastedRows(event.clipboardData.getData("text/plain"));
    let row = event.target.closest("tbody");
    if (!row || rows.flat().length < 2) return;
    event.preventDefault();
    const first = cellsOf(row).indexOf(event.target);
    if (rows.some((texts) => texts.slice(width - first).some(Boolean))) {
      alert(form.dataset.tooWide);
      return;
    }
    for (const texts of rows) {
      cellsOf(row).slice(first, first + texts.length).forEach((cell, index) => (cell.value = texts[index]));
      row = below(row);
    }
    changed();
    renumber();
  });

  // A form may have only so many fields.
  form.addEventListener("formdata", ({ formData }) => {
    formData.set("cells", JSON.stringify(formData.getAll("cell")));
    formData.delete("cell");
  });
  form.addEventListener("submit", () => (unsaved = false));
  addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
}

// Moving through the grid of one step by keyboard, and pasting into it from a spreadsheet.

const grid = document.querySelector("table.entry");
const cellsOf = (row) => [...row.querySelectorAll("td :is(input, select, textarea):enabled")].filter(
  // A group of radio buttons is one stop.
  (input, index, all) => input.type !== "radio" || all.findIndex((other) => other.name === input.name) === index,
);
const rows = grid ? [...grid.tBodies[0].rows].filter((row) => !row.matches(".fault")).map(cellsOf) : [];
const valueOf = (cell) => cell.name.split("-").at(-1);

function placeOf(input) {
  const same = (cell) => cell.name === input.name;
  const row = rows.findIndex((cells) => cells.some(same));
  return [row, rows[row].findIndex(same)];
}

function enter(input) {
  input?.focus();
  input?.select?.();
}

grid?.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !event.target.matches("input, select")) return;
  const [row, column] = placeOf(event.target);
  const down = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Enter") {
    // Else the first Enter would record a half-filled grid.
    event.preventDefault();
    const all = rows.flat();
    const next = all[all.indexOf(rows[row][column]) + (event.shiftKey ? -1 : 1)];
    enter(next ?? (event.shiftKey ? null : event.target.form.querySelector("button.primary")));
  } else if (down && ["text", "checkbox"].includes(event.target.type)) {
    event.preventDefault();
    const onward = down > 0 ? rows.slice(row + 1) : rows.slice(0, row).reverse();
    enter(onward.flat().find((cell) => valueOf(cell) === valueOf(event.target)));
  }
});

grid?.addEventListener("paste", (event) => {
  const lines = event.clipboardData.getData("text").replace(/[\r\n]+$/, "").split(/\r?\n/).map((line) => line.split("\t"));
  if (event.target.type !== "text" || lines.flat().length < 2) return;
  event.preventDefault();
  const [row, column] = placeOf(event.target);
  const places = lines.flatMap((line, down) => line.map((text, across) => [rows[row + down]?.[column + across], text, rows[row][column + across]]));
  // A block that does not fit would put values under the wrong battery or heading.
  const fits = places.every(([cell, , top]) => cell?.type === "text" && top && valueOf(cell) === valueOf(top));
  document.getElementById("misfit").hidden = fits;
  if (fits) for (const [cell, text] of places) cell.value = text.trim();
});

enter(grid?.querySelector(".refused :is(input, select, textarea):enabled") ?? rows.flat()[0] ?? document.querySelector('[name="start-batteries"]'));

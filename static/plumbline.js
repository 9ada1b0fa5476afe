// Small comforts. Every page works without them.

document.addEventListener("click", (event) => {
  if (event.target.matches("[data-print]")) window.print();
  if (event.target.matches("[data-back]")) history.back();
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-tick-all]")) {
    for (const box of target.form.querySelectorAll("input[type=checkbox]")) box.checked = target.checked;
  }
  // At intake, a lot that was entered in another row brings its date along.
  const rows = target.closest("[data-carry-down]");
  if (rows && target.name.endsWith("-lot")) {
    const dateOf = (lot) => lot.closest(".row").querySelector(`[name$="-${rows.dataset.carryDown}"]`);
    const twin = [...rows.querySelectorAll('[name$="-lot"]')].find((lot) => lot.value === target.value && dateOf(lot).value);
    if (twin && !dateOf(target).value) dateOf(target).value = dateOf(twin).value;
  }
});

// A barcode scanner types. Unless a field has the focus, that goes to the search box, and so does "/".
document.addEventListener("keydown", (event) => {
  const typing = event.target.closest("input, textarea, select");
  const box = document.getElementById("scan");
  if (!box || typing || !/^[\w/]$/.test(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "/") event.preventDefault();
  box.focus();
  box.select();
});

// The text of a refused form came with the page, and is unsaved all the same.
function holdsUnsavedText(field) {
  if (!field.value.trim() || field.closest("[data-fleeting]")) return false;
  return field.value !== field.defaultValue || field.form?.querySelector("[role=alert]");
}

// While someone types, a page says that it is out of date in place of reloading, and hides what would pass for live.
function holdReloadBack() {
  const notice = document.querySelector("[data-outdated]");
  if (!notice || ![...document.querySelectorAll("main :is(textarea, input[type=text])")].some(holdsUnsavedText)) return false;
  notice.hidden = false;
  for (const part of document.querySelectorAll("[data-fleeting]")) part.hidden = true;
  return true;
}

document.addEventListener("htmx:beforeOnLoad", (event) => {
  const { xhr, target } = event.detail;
  if (!xhr.getResponseHeader("HX-Refresh") || !holdReloadBack()) return;
  event.preventDefault();
  if (xhr.response) htmx.swap(target, xhr.response, { swapStyle: "outerHTML" });
});

// What depends on the width of the screen, where a stylesheet cannot do it.

// On a phone, filters that are not in use are folded away.
const phone = matchMedia("(max-width: 860px)");
function foldFilters() {
  for (const filters of document.querySelectorAll(".tools details")) {
    filters.open = !phone.matches || "inUse" in filters.dataset;
  }
}
phone.addEventListener("change", foldFilters);
foldFilters();

// A menu that is wider than the screen starts at the current page.
for (const link of document.querySelectorAll(".top nav [aria-current], .tabs [aria-current]")) {
  const menu = link.parentElement;
  menu.scrollLeft = link.offsetLeft - (menu.clientWidth - link.offsetWidth) / 2;
}

// A table that has to be scrolled can be reached by keyboard.
const sizes = new ResizeObserver((changes) => {
  for (const { target } of changes) if (target.scrollWidth > target.clientWidth) target.tabIndex = 0;
});
htmx.onLoad((loaded) => {
  for (const box of (loaded.parentElement ?? loaded).querySelectorAll(".scroll, pre")) sizes.observe(box);
});

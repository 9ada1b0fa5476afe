// On a phone, filters that are not in use start folded away.
if (matchMedia("(max-width: 860px)").matches) {
  for (const filters of document.querySelectorAll("[data-fold-on-phone]")) filters.open = false;
}

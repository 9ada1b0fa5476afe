// A packing slip leaves only the masses to type. Enter, which a scale sends too, goes on to the next listed battery.

const masses = [...document.querySelectorAll('.row:has([name$="-DELETE"]) [name$="-mass_kg"]')];
const send = masses[0]?.form.querySelector("button.primary");

for (const [index, mass] of masses.entries()) {
  mass.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    (masses[index + 1] ?? send).focus();
  });
}
if (!document.querySelector("[role=alert]")) masses[0]?.focus();

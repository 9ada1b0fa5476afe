// A trace's voltage and current. Zooming fetches the chosen stretch again, in more detail.

function timeUnit(seconds) {
  if (seconds > 5 * 86400) return ["d", 86400];
  if (seconds > 2 * 3600) return ["h", 3600];
  return seconds > 600 ? ["min", 60] : ["s", 1];
}

async function draw(box, from, to) {
  const range = from === undefined ? "" : `?from=${from}&to=${to}`;
  const response = await fetch(box.dataset.url + range);
  if (!response.ok) {
    box.textContent = "The plot could not be loaded. Reload the page.";
    return;
  }
  const data = await response.json();
  if (data.time_s.length < 2) return;
  const first = data.time_s[0];
  const [unit, size] = timeUnit(data.time_s.at(-1) - first);
  // Seconds count from the start of the stretch, since six-figure ones are unreadable.
  const origin = size < 3600 ? first : 0;
  const figure = (places) => (_, value) => (value == null ? "–" : value.toFixed(places));
  box.plot?.destroy();
  box.plot = new uPlot(
    {
      width: box.clientWidth,
      height: 320,
      scales: { x: { time: false } },
      cursor: { drag: { setScale: false } },
      series: [
        { label: `Time (${unit})`, value: figure(3) },
        { label: "Voltage (V)", scale: "V", stroke: "#175a96", width: 1.6, value: figure(3), points: { show: false } },
        { label: "Current (A)", scale: "A", stroke: "#a8580c", width: 1.2, dash: [5, 3], value: figure(3), points: { show: false } },
      ],
      axes: [
        { label: origin ? `Time (${unit}) from ${(origin / 3600).toFixed(3)} h` : `Time (${unit})` },
        { label: "Voltage (V)", scale: "V", stroke: "#175a96" },
        { label: "Current (A)", scale: "A", stroke: "#a8580c", side: 1, grid: { show: false } },
      ],
      hooks: {
        setSelect: [
          (plot) => {
            const at = (left) => plot.posToVal(left, "x") * size + origin;
            if (plot.select.width > 4) draw(box, at(plot.select.left), at(plot.select.left + plot.select.width));
          },
        ],
      },
    },
    [data.time_s.map((time) => (time - origin) / size), data.voltage_v, data.current_a],
    box,
  );
}

for (const box of document.querySelectorAll(".plot")) {
  draw(box);
  new ResizeObserver(() => box.plot?.setSize({ width: box.clientWidth, height: 320 })).observe(box);
  box.parentElement.querySelector("[data-zoom]").addEventListener("click", ({ target }) => {
    if (target.matches("[data-whole]")) draw(box);
    if (target.matches("[data-from]")) {
      const [from, to] = [Number(target.dataset.from), Number(target.dataset.to)];
      draw(box, from - (to - from) / 20, to + (to - from) / 20);
    }
  });
}

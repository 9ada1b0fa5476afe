// A table's set-points, and the trace of its dry run.

function drawMethod(box, { time_s, voltage_v, current_a }) {
  const words = document.querySelector("[data-plot-words]").dataset;
  const [unit, size] = timeUnit(time_s.at(-1));
  const value = (_, number) => (number == null ? "–" : +number.toFixed(3));
  const line = { value, width: 1.6, points: { show: false } };
  const extent = () => ({ width: box.clientWidth, height: 280 });
  const plot = new uPlot(
    {
      ...extent(),
      scales: { x: { time: false } },
      series: [
        { label: words.time.replace("{unit}", unit), value },
        { ...line, label: words.voltage, scale: "V", stroke: "#175a96" },
        { ...line, label: words.current, scale: "A", stroke: "#a8580c", dash: [5, 3] },
      ],
      axes: [
        { label: words.time.replace("{unit}", unit) },
        { label: words.voltage, scale: "V", stroke: "#175a96" },
        { label: words.current, scale: "A", stroke: "#a8580c", side: 1, grid: { show: false } },
      ],
    },
    [time_s.map((time) => time / size), voltage_v, current_a],
    box,
  );
  new ResizeObserver(() => plot.setSize(extent())).observe(box);
}

const methodData = (id) => JSON.parse(document.getElementById(id).textContent);

for (const box of document.querySelectorAll("[data-profile]")) {
  const segments = methodData(box.dataset.profile).filter((segment) => segment.end_s > segment.start_s);
  const level = (key) => segments.flatMap((segment) => [segment[key], segment[key]]);
  const time_s = segments.flatMap((segment) => [segment.start_s, segment.end_s]);
  if (segments.length) drawMethod(box, { time_s, voltage_v: level("voltage_v"), current_a: level("current_a") });
}

document.addEventListener("htmx:afterSwap", ({ target }) => {
  for (const box of target.querySelectorAll("[data-trace]")) {
    const points = methodData(box.dataset.trace);
    if (points.time_s.length > 1) drawMethod(box, points);
  }
});

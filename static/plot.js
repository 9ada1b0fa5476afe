// A trace's voltage, current and temperature, one below the other, with tolerance bands and numbered marks.
// Zooming fetches the chosen stretch again, in more detail.

const WORDS = document.querySelector("[data-plot-words]").dataset;
const PANELS = [
  { label: WORDS.voltage, band: "voltage_v", height: 210, least: 0.05, series: [["voltage_v", WORDS.voltage, "#175a96"]] },
  { label: WORDS.current, band: "current_a", height: 160, least: 0.01, series: [["current_a", WORDS.current, "#a8580c"]] },
  {
    label: WORDS.temperature,
    band: "temperature_c",
    height: 120,
    least: 1,
    series: [["ambient_c", WORDS.ambient, "#394553"], ["surface_c", WORDS.surface, "#5f3596", [5, 3]]],
  },
];
const KIND_SHOWN_IN = { current: "current_a", temperature: "temperature_c" };
const [BAND, BAND_EDGE, DEVIATION, CANDIDATE] = ["#17623a2e", "#17623a99", "#a3231c", "#175a96"];
const [AXIS_HEIGHT, TAB] = [50, 18];

// The band that the signal is held to belongs in the picture. One far away, such as a charge's limit, does not.
function valueRange(low, high, bands, least) {
  if (low == null) return [0, 1];
  const reach = Math.max(high - low, 0.25 * Math.max(Math.abs(low), Math.abs(high)), 10 * least);
  const near = bands.filter(([from, to]) => to >= low - reach && from <= high + reach).flat();
  const [bottom, top] = [Math.min(low, ...near), Math.max(high, ...near)];
  const margin = Math.max(0.08 * (top - bottom), least);
  return [bottom - margin, top + margin];
}

function shadeBands(plot, segments, key, across) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  Object.assign(ctx, { fillStyle: BAND, strokeStyle: BAND_EDGE, lineWidth: uPlot.pxRatio / 2 });
  for (const segment of segments) {
    const [left, right] = across(plot, segment);
    const [bottom, top] = segment[key].map((value) => plot.valToPos(value, "y", true));
    ctx.fillRect(left, top, right - left, bottom - top);
    ctx.strokeRect(left, top, right - left, bottom - top);
  }
  ctx.restore();
}

// Each mark is a tinted stretch, with its number on a tab above the panel.
function drawMarks(plot, marks, across, chosen) {
  const { ctx, bbox } = plot;
  const tab = TAB * uPlot.pxRatio;
  let free = 0;
  ctx.save();
  Object.assign(ctx, { font: `bold ${12 * uPlot.pxRatio}px sans-serif`, textAlign: "center", textBaseline: "middle" });
  for (const mark of marks.toSorted((a, b) => a.start_s - b.start_s)) {
    const [left, right] = across(plot, mark);
    const colour = mark.kind ? DEVIATION : CANDIDATE;
    const picked = mark.number === chosen;
    ctx.fillStyle = colour + (picked ? "40" : "12");
    ctx.fillRect(left, bbox.top, right - left, bbox.height);
    ctx.fillStyle = colour;
    ctx.fillRect(left, bbox.top - tab / 8, right - left, tab / 8);
    const text = `${mark.number}${picked ? " ✓" : ""}`;
    const width = ctx.measureText(text).width + tab / 2;
    const at = Math.max(left, free);
    ctx.fillRect(at, bbox.top - tab, width, tab);
    ctx.fillStyle = "#fff";
    ctx.fillText(text, at + width / 2, bbox.top - tab / 2);
    free = at + width + tab / 8;
  }
  ctx.restore();
}

function show(box, data) {
  const [first, last] = [data.time_s[0], data.time_s.at(-1)];
  const [unit, size] = timeUnit(last - first);
  // Seconds count from the start of the stretch, since six-figure ones are unreadable.
  const origin = size < 3600 ? first : 0;
  const times = data.time_s.map((time) => (time - origin) / size);
  const inView = (stretch) => stretch.end_s >= first && stretch.start_s <= last;
  const timeAt = (plot, left) => plot.posToVal(left, "x") * size + origin;
  const across = (plot, { start_s, end_s }) => {
    const [left, right] = [Math.max(start_s, first), Math.min(end_s, last)].map((time) =>
      plot.valToPos((time - origin) / size, "x", true),
    );
    return [left, Math.max(right, left + 2 * uPlot.pxRatio)];
  };
  const figure = (_, value) => (value == null ? "–" : value.toFixed(3));
  const radios = [...document.getElementsByName(box.dataset.chooses ?? "")];
  const chosen = () => Number(radios.find((radio) => radio.checked)?.value);
  const panels = PANELS.filter((panel) => panel.series.some(([key]) => data[key]?.some((value) => value != null)));
  const panelOf = (mark) => panels.find((panel) => panel.band === KIND_SHOWN_IN[mark.kind]) ?? panels[0];

  box.plots?.forEach((plot) => plot.destroy());
  box.replaceChildren();
  box.plots = panels.map((panel) => {
    const lowest = panel === panels.at(-1);
    const series = panel.series.filter(([key]) => data[key]);
    const segments = data.segments.filter((segment) => segment[panel.band] && inView(segment));
    const bands = segments.map((segment) => segment[panel.band]);
    const marks = data.marks.filter((mark) => inView(mark) && panelOf(mark) === panel);
    const timeLabel = origin ? WORDS.timeFrom.replace("{hours}", (origin / 3600).toFixed(3)) : WORDS.time;
    let pressedAt;
    const plot = new uPlot(
      {
        width: box.clientWidth,
        height: panel.height + (lowest ? AXIS_HEIGHT : 0),
        padding: [TAB + 2, 16, lowest ? 0 : 6, 0],
        scales: { x: { time: false }, y: { range: (_, low, high) => valueRange(low, high, bands, panel.least) } },
        cursor: { y: false, drag: { setScale: false }, sync: { key: box.dataset.url, filters: { pub: (type) => type === "mousemove" || type === "mouseleave" } } },
        series: [
          { label: WORDS.time.replace("{unit}", unit), value: figure },
          ...series.map(([, label, stroke, dash]) => ({ label, stroke, dash, width: 1.5, value: figure, spanGaps: true, points: { show: false } })),
        ],
        axes: [lowest ? { label: timeLabel.replace("{unit}", unit), size: AXIS_HEIGHT - 20, labelSize: 20 } : { size: 0, values: () => [], ticks: { show: false } }, { label: panel.label, size: 55, labelSize: 18 }],
        hooks: {
          drawAxes: [(plot) => (shadeBands(plot, segments, panel.band, across), drawMarks(plot, marks, across, chosen()))],
          setSelect: [
            (plot) => {
              const { left, width } = plot.select;
              if (width > 4) draw(box, timeAt(plot, left), timeAt(plot, left + width));
            },
          ],
        },
      },
      [times, ...series.map(([key]) => data[key])],
      box,
    );
    plot.over.addEventListener("pointerdown", ({ clientX }) => (pressedAt = clientX));
    plot.over.addEventListener("pointerup", ({ clientX }) => {
      if (Math.abs(clientX - pressedAt) > 4) return;
      const left = clientX - plot.over.getBoundingClientRect().left;
      const hit = data.marks.find((mark) => mark.start_s <= timeAt(plot, left + 4) && timeAt(plot, left - 4) <= mark.end_s);
      radios.find((radio) => Number(radio.value) === hit?.number)?.click();
    });
    return plot;
  });
}

async function draw(box, from, to) {
  const asked = (box.asked = from === undefined ? "" : `?from=${from}&to=${to}`);
  const data = await fetch(box.dataset.url + asked).then((response) => response.json()).catch(() => null);
  if (asked !== box.asked) return;
  if (!data) {
    box.textContent = WORDS.failed;
  } else if (data.time_s.length > 1) {
    show(box, data);
  } else if (asked && to - from < 1e9) {
    // Too few rows lie in the stretch to draw a line.
    draw(box, from - (to - from) - 1, to + (to - from) + 1);
  }
}

for (const box of document.querySelectorAll(".plot")) {
  draw(box);
  const resize = () => box.plots?.forEach((plot) => plot.setSize({ width: box.clientWidth, height: plot.height }));
  new ResizeObserver(resize).observe(box);
  box.parentElement.addEventListener("change", () => box.plots?.forEach((plot) => plot.redraw(false)));
  box.parentElement.addEventListener("click", ({ target }) => {
    if (target.matches("[data-whole]")) draw(box);
    if (target.matches("[data-from]")) {
      const [from, to] = [Number(target.dataset.from), Number(target.dataset.to)];
      const margin = Math.max((to - from) / 20, 1);
      draw(box, from - margin, to + margin);
      box.scrollIntoView({ block: "nearest" });
    }
  });
}

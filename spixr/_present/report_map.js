// The map. It joins report.js in one script, and follows that page's `view`.
const worldMap = data.map && (() => {
  const VIRIDIS = [[68, 1, 84], [70, 50, 126], [54, 92, 141], [39, 127, 142], [31, 161, 135], [74, 193, 109], [160, 218, 57], [253, 231, 37]];
  const choices = [
    ["fraction", "Fraction", share],
    ["critical_rtol", "Critical tolerance", percentage],
    ["overlap", "Overlap", share],
    ["e0", "e0", (x) => x.toFixed(1)],
    ["nrr", "NRR", (x) => x.toFixed(2)],
  ].filter(([name]) => figures[name]);
  const [svg, chooser] = [byId("map"), byId("map-figure")];
  const shapes = data.map.shapes.map(([region, d]) => {
    const path = add(svg, "path", "", { d });
    if (region < 0) return null;
    path.dataset.region = data.regions[region];
    path.onclick = () => choose(region);
    return { region, d, path, title: add(path, "title") };
  }).filter(Boolean);
  const outline = add(svg, "path", "", { class: "outline" });
  const scales = {};

  // One scale for all times and sexes, so that a colour keeps its meaning as the year changes.
  function scaleOf(name) {
    const each = data.sexes.length * data.times.length;
    const values = Float64Array.from(shapes.flatMap(({ region }) => [...figures[name].subarray(region * each, (region + 1) * each)]))
      .filter(Number.isFinite).sort();
    const [least, most] = name === "fraction" ? [0, 1] : [0.02, 0.98].map((q) => values[Math.round(q * (values.length - 1))] ?? 0);
    const marks = ticks(least, Math.max(most, least + 0.01), 5);
    const step = marks[1] - marks[0];
    const low = step * Math.floor(least / step + 1e-6);
    const high = Math.max(step * Math.ceil(most / step - 1e-6), low + step);
    return { low, high, under: values[0] < low - 1e-9, over: values.at(-1) > high + 1e-9 };
  }

  // A low tolerance is the more stationary, so it gets the colour of a high fraction.
  function colour(name, place) {
    const at = Math.min(Math.max(name === "critical_rtol" ? 1 - place : place, 0), 1) * (VIRIDIS.length - 1);
    const [from, to] = [VIRIDIS[Math.floor(at)], VIRIDIS[Math.ceil(at)]];
    return `rgb(${from.map((level, i) => Math.round(level + (to[i] - level) * (at % 1)))})`;
  }

  function choose(region) {
    view.region = region;
    if (!listedRegions().includes(region)) [byId("search").value, byId("group").selectedIndex] = ["", 0];
    draw();
    const [row, scroller] = [byId("regions").querySelector(".chosen"), byId("regions").parentElement];
    if (row) scroller.scrollTop = row.offsetTop - scroller.clientHeight / 2;
  }

  function paint() {
    const [name, title, format] = choices[chooser.selectedIndex];
    const { low, high, under, over } = (scales[name] ??= scaleOf(name));
    const text = (region) => {
      const value = figures[name][cell(region)];
      return `${data.regions[region]}: ${Number.isNaN(value) ? "no data" : format(value)}`;
    };
    for (const shape of shapes) {
      const value = figures[name][cell(shape.region)];
      shape.path.style.fill = Number.isNaN(value) ? "" : colour(name, (value - low) / (high - low));
      shape.title.textContent = text(shape.region);
    }
    outline.setAttribute("d", shapes.find(({ region }) => region === view.region)?.d ?? "");
    svg.ariaLabel = `Map of ${title}, ${sexName(view.sex)}, ${timeName(view.time)}`;
    byId("map-chosen").textContent = text(view.region);
    byId("map-low").textContent = (under ? "≤ " : "") + format(low);
    byId("map-high").textContent = (over ? "≥ " : "") + format(high);
    const stops = VIRIDIS.map((_, i) => colour(name, i / (VIRIDIS.length - 1)));
    byId("map-scale").style.background = `linear-gradient(to right, ${stops})`;
  }

  for (const [name, title] of choices) add(chooser, "option", title, { value: name });
  if (figures[data.rankedBy]) chooser.value = data.rankedBy;
  chooser.onchange = paint;
  svg.setAttribute("viewBox", data.map.view.join(" "));
  byId("map-note").textContent = data.map.note;
  byId("world").hidden = false;
  return { paint };
})();

"use strict";
// Labels reach the page only through textContent, so they stay text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const { figures, tally } = data;
for (const [name, { floats, codes, scale }] of Object.entries(figures)) {
  figures[name] = floats
    ? unpack(floats, Float32Array)
    : Float64Array.from(unpack(codes, Uint16Array), (code) => (code === 0xffff ? NaN : code / scale));
}
for (const name in tally) tally[name] = unpack(tally[name], Float32Array);
data.total = unpack(data.total, Float32Array);
data.state = unpack(data.state, Int8Array);
const pyramids = data.pyramids;
if (pyramids) {
  for (const name of ["observed", "expected"]) pyramids[name] = unpack(pyramids[name], Uint16Array);
}

const MOST_ROWS = 1000;
const view = { ...data.start, region: null, column: 1, descending: true };
const series = (region, sex = view.sex) => region * data.sexes.length + sex;
const cell = (region, time = view.time) => series(region) * data.times.length + time;
const sexName = (sex) => (data.sexes[sex] === "total" ? "both sexes" : data.sexes[sex]);
const timeName = (t) => data.times[t] + (data.isProjected[t] ? " (projected)" : "");
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const share = (x) => x.toFixed(3);
const count = (x) => x.toLocaleString("en", { maximumFractionDigits: 1 });
// Totals are stored in single precision, so only their leading digits are shown.
const persons = (x) => x.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
const percentage = (x) => (x < Infinity ? `${(100 * x).toFixed(1)}%` : "none");
const figure = (name) => figures[name] && ((r) => figures[name][cell(r)]);
const anyProjected = data.isProjected.includes(true);
// A count over time, with its projected part in brackets.
const overTime = (title, name) => [
  title,
  data.times.length > 1 && ((r) => (tally.known[series(r)] ? tally[name][series(r)] : NaN)),
  (x, r) => count(x) + (anyProjected && x ? ` (${count(tally[`projected_${name}`][series(r)])})` : ""),
];
const columns = [
  ["Region", (r) => data.regions[r]],
  ["Fraction", figure("fraction"), share],
  ["Critical tolerance", figure("critical_rtol"), percentage],
  ["Overlap", figure("overlap"), share],
  ["e0", figure("e0"), (x) => x.toFixed(1)],
  ["NRR", figure("nrr"), (x) => x.toFixed(2)],
  ["Persons", (r) => data.total[cell(r)], persons],
  overTime(data.firm ? "Firm changes" : "Changes of state", "changes"),
  overTime("Years stationary", "years"),
].filter(([, value]) => value);
if (data.rankedBy === "critical_rtol") Object.assign(view, { column: 2, descending: false });

function add(parent, tag, text = "", attributes = {}) {
  const child = document.createElementNS(parent.namespaceURI, tag);
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return parent.appendChild(child);
}

function listedRegions() {
  const words = folded(byId("search").value.trim());
  const wanted = byId("group").selectedIndex === 1;
  const value = columns[view.column][1];
  const order = (a, b) => (view.column ? a - b : a.localeCompare(b)) * (view.descending ? -1 : 1);
  return [...data.regions.keys()]
    .filter((r) => (words ? folded(data.regions[r]).includes(words) : data.isAggregate[r] === wanted))
    .sort((a, b) => Number.isNaN(value(a)) - Number.isNaN(value(b)) || order(value(a), value(b)));
}

function drawTable() {
  const listed = listedRegions();
  const body = byId("regions").tBodies[0];
  view.region ??= listed[0] ?? 0;
  body.replaceChildren();
  for (const region of listed.slice(0, MOST_ROWS)) {
    const row = add(body, "tr", "", region === view.region ? { class: "chosen" } : {});
    add(add(row, "td"), "button", data.regions[region]);
    for (const [, value, format] of columns.slice(1)) {
      add(row, "td", Number.isNaN(value(region)) ? "–" : format(value(region), region));
    }
    row.onclick = () => {
      body.querySelector(".chosen")?.classList.remove("chosen");
      row.classList.add("chosen");
      view.region = region;
      drawDetail();
      byId("name").scrollIntoView({ block: "nearest" });
    };
  }
  [...byId("regions").tHead.rows[0].cells].forEach((heading, i) => {
    heading.ariaSort = i !== view.column ? "none" : view.descending ? "descending" : "ascending";
  });
  const brackets = anyProjected && data.times.length > 1 ? " In brackets: the projected part." : "";
  const cut = listed.length > MOST_ROWS ? `The first ${count(MOST_ROWS)} of ` : "";
  byId("count").textContent = listed.length
    ? `${cut}${count(listed.length)} listed. Choose one for its history and pyramid.${brackets}`
    : "No region matches.";
}

function ticks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((k) => (high - low) / (k * power) <= most);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => +((first + i) * step).toPrecision(10));
}

function drawHistory(svg) {
  const edges = [...data.years, data.years.at(-1) + data.lastStep];
  const x = (year) => 36 + (510 * (year - edges[0])) / (edges.at(-1) - edges[0]);
  const y = (value) => 198 - 190 * value;
  data.years.forEach((year, t) => {
    if (data.state[cell(view.region, t)] !== 1) return;
    const width = x(edges[t + 1]) - x(year) + 0.5;
    add(svg, "rect", "", { class: "spell", x: x(year), y: y(1), width, height: 190 });
  });
  for (const value of ticks(0, 1, 5)) {
    add(svg, "path", "", { class: "rule", d: `M36 ${y(value)}h510` });
    add(svg, "text", value, { x: 30, y: y(value) + 4, "text-anchor": "end" });
  }
  for (const year of ticks(edges[0], edges.at(-1), 8)) {
    add(svg, "text", year, { x: x(year), y: 214, "text-anchor": "middle" });
  }
  add(svg, "path", "", { class: "mark", d: `M36 ${y(data.threshold)}h510M${x(edges[view.time])} 8v190` });
  const over = (name) => data.years.map((_, t) => figures[name][cell(view.region, t)]);
  if (figures.fraction_low) {
    const [low, high] = [over("fraction_low"), over("fraction_high")];
    const corner = (values, t) => `${x(edges[t])} ${y(values[t])}`;
    const pieces = low.map((_, t) =>
      low[t - 1] + low[t] >= 0 ? `M${corner(low, t - 1)} ${corner(low, t)} ${corner(high, t)} ${corner(high, t - 1)}z` : "");
    add(svg, "path", "", { class: "band", d: pieces.join("") });
  }
  if (anyProjected) {
    const start = x(edges[data.isProjected.indexOf(true)]);
    add(svg, "path", "", { class: "projected", d: `M${start} 8v190` });
    add(svg, "text", "Projected →", { x: Math.min(start + 4, 490), y: 193 });
  }
  for (const name of ["plain_fraction", "overlap", "fraction"].filter((name) => figures[name])) {
    const values = over(name);
    const steps = values.map((value, t) =>
      Number.isNaN(value) ? "" : `${values[t - 1] >= 0 ? "L" : "M"}${x(edges[t])} ${y(value)}h0`);
    add(svg, "path", "", { class: name, d: steps.join("") });
  }
}

function pyramidSide(sex, slot, widths) {
  const start = (series(view.region, sex) * pyramids.times.length + slot) * widths.length;
  if (pyramids.observed[start] > pyramids.scale + 1) return [];
  const percent = (code, i) => (100 * ((code & ~1) / pyramids.scale) ** 2) / widths[i];
  return widths.map((_, i) => ({
    observed: percent(pyramids.observed[start + i], i),
    expected: percent(pyramids.expected[start + i], i),
    matches: pyramids.observed[start + i] & 1,
  }));
}

function drawPyramid(svg) {
  const distance = (t) => Math.abs(t - view.time);
  const slot = pyramids.times.reduce((best, t, i, all) => (distance(t) < distance(all[best]) ? i : best), 0);
  const nearest = distance(pyramids.times[slot]) ? " (the nearest time kept)" : "";
  const grouped = figures.plain_fraction && pyramids.ages.at(-1) - pyramids.ages.at(-2) > 1 ? ", on the data’s own age groups" : "";
  byId("pyramid-title").textContent = `Pyramid, ${data.times[pyramids.times[slot]]}${nearest}${grouped}`;
  const ages = pyramids.ages;
  const edges = [...ages, 2 * ages.at(-1) - (ages.at(-2) ?? ages[0] - 1)];
  const widths = ages.map((age, i) => edges[i + 1] - age);
  const pair = ["male", "female"].map((name) => data.sexes.indexOf(name));
  const sexes = pair.includes(-1) ? [view.sex] : pair;
  const sides = sexes.map((sex) => pyramidSide(sex, slot, widths));
  const reach = Math.max(...sides.flat().flatMap((group) => [group.observed, group.expected]));
  if (!(reach > 0)) return add(svg, "text", "No table for this time.", { x: 36, y: 30 });
  const zero = sexes.length === 2 ? 291 : 36;
  const y = (age) => 256 - (250 * (age - edges[0])) / (edges.at(-1) - edges[0]);
  sides.forEach((groups, side) => {
    const sign = side < sexes.length - 1 ? -1 : 1;
    const x = (percent) => zero + sign * (0.5 + ((546 - zero) * percent) / reach);
    groups.forEach((group, i) => {
      const [left, right] = [x(0), x(group.observed)].sort((a, b) => a - b);
      const height = y(edges[i]) - y(edges[i + 1]) - (ages.length < 40 ? 0.6 : 0);
      add(svg, "rect", "", { class: group.matches ? "match" : "other", x: left, y: y(edges[i + 1]), width: right - left, height });
    });
    const outline = groups.map((group, i) => `${i ? "L" : "M"}${x(group.expected)} ${y(edges[i])}V${y(edges[i + 1])}`);
    add(svg, "path", "", { class: "table", d: outline.join("") });
    add(svg, "text", sexName(sexes[side]), { x: x(reach), y: 16, "text-anchor": sign < 0 ? "start" : "end" });
    for (const percent of ticks(0, reach, 4).slice(1)) {
      add(svg, "text", `${percent}%`, { x: x(percent), y: 270, "text-anchor": "middle" });
    }
  });
  for (const age of ticks(edges[0], ages.at(-1) || 1, 6)) add(svg, "text", age, { x: 28, y: y(age) + 3, "text-anchor": "end" });
  add(svg, "text", `Share per ${pyramids.units.slice(0, -1)} of age`, { x: 291, y: 286, "text-anchor": "middle" });
}

function verdict() {
  const state = data.state[cell(view.region)];
  const beside = columns
    .filter(([title, value]) => ["Critical tolerance", "e0", "NRR"].includes(title) && value(view.region) >= 0)
    .map(([title, value, format]) => `; ${title.replace("C", "c")} ${format(value(view.region))}`);
  return `${timeName(view.time)}: ${["no table", "not stationary", "stationary"][state + 1]}${beside.join("")}`;
}

function drawDetail() {
  byId("name").textContent = `${data.regions[view.region]}, ${sexName(view.sex)}`;
  byId("verdict").textContent = verdict();
  for (const id of ["history", "pyramid"]) byId(id).replaceChildren();
  drawHistory(byId("history"));
  if (pyramids) drawPyramid(byId("pyramid"));
  worldMap?.paint();
}

function draw() {
  drawTable();
  drawDetail();
}

columns.forEach(([title], i) => {
  add(add(byId("regions").tHead.rows[0], "th", "", { scope: "col" }), "button", title).onclick = () => {
    view.descending = i === view.column ? !view.descending : i > 0;
    view.column = i;
    drawTable();
  };
});
for (const [name, labels] of [["sex", data.sexes.map((_, i) => sexName(i))], ["time", data.times.map((_, t) => timeName(t))]]) {
  for (const label of labels) add(byId(name), "option", label, { value: label.replace(" (projected)", "") });
  byId(name).selectedIndex = view[name];
  byId(name).onchange = () => {
    view[name] = byId(name).selectedIndex;
    draw();
  };
}
for (const [name, text] of [
  ["fraction", figures.plain_fraction ? "Refined fraction" : "Fraction"],
  ["band", data.firm && "Tighter to looser tolerance"],
  ["spell", data.firm ? "Firm spell" : "Stationary spell"],
  ["overlap", "Overlap"],
  ["plain_fraction", figures.plain_fraction && "Plain fraction"],
].filter(([, text]) => text)) {
  const key = add(byId("history-key"), "span");
  add(key, "i", "", { class: name });
  key.append(text);
}
byId("about-firm").hidden = !data.firm;
byId("about-critical").hidden = !figures.critical_rtol;
byId("group").selectedIndex = data.isAggregate.every(Boolean) ? 1 : 0;
byId("group").parentElement.hidden = new Set(data.isAggregate).size < 2;
byId("search").oninput = byId("group").onchange = drawTable;
if (!pyramids) {
  byId("pyramid-key").textContent = "Pyramids need a result that was saved with --by-age.";
  byId("pyramid").style.display = "none";
}

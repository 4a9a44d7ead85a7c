// Why the chosen population is not stationary. This follows report.js, and uses its helpers.
const CAUSES = [["Births", "#0072b2"], ["Mortality", "#e69f00"], ["Migration", "#009e73"], ["Initial", "#bbb"]];

// The terms of one table in persons, by cause and age; null if it has none.
function causesOf(changes, sex, slot) {
  const { ages, times, sexes, smallest } = data.explanation;
  if (sex >= sexes) {
    const [first, second] = [0, 1].map((one) => causesOf(changes, one, slot));
    return first && second && first.map((terms, cause) => terms.map((x, i) => x + second[cause][i]));
  }
  const value = (row) => {
    const start = ((view.region * sexes + sex) * (1 + CAUSES.length * ages.length) + row) * times.length;
    return changes.subarray(start, start + slot + 1).reduce((sum, change) => sum + change) & 255;
  };
  const unit = 2 ** (value(0) / 2 - smallest);
  const signed = (byte) => (byte << 24) >> 24;
  if (!value(0)) return null;
  return CAUSES.map((_, cause) => ages.map((_, i) => unit * signed(value(1 + cause * ages.length + i))));
}

function drawCauses(changes, title, svg) {
  const { ages, times, units } = data.explanation;
  const distance = (t) => Math.abs(t - view.time);
  const slot = times.reduce((best, t, i) => (distance(t) < distance(times[best]) ? i : best), 0);
  const nearest = distance(times[slot]) ? " (the nearest time kept)" : "";
  title.textContent = `Why it is not stationary, ${data.times[times[slot]]}${nearest}`;
  svg.replaceChildren();
  const terms = causesOf(changes, view.sex, slot);
  if (!terms) return add(svg, "text", "No result for this time.", { x: 50, y: 30 });
  const sum = (i, limit) => terms.reduce((total, cause) => total + limit(cause[i]), 0);
  const high = Math.max(...ages.map((_, i) => sum(i, (x) => Math.max(x, 0))));
  const low = Math.min(...ages.map((_, i) => sum(i, (x) => Math.min(x, 0))));
  if (!(high - low > 1e-6 * data.total[cell(view.region, times[slot])])) {
    return add(svg, "text", "No age is in surplus.", { x: 50, y: 30 });
  }
  const edges = [...ages, 2 * ages.at(-1) - ages.at(-2)];
  const x = (age) => 50 + (496 * (age - edges[0])) / (edges.at(-1) - edges[0]);
  const y = (value) => 8 + (220 * (high - value)) / (high - low);
  for (const value of ticks(low, high, 6)) {
    add(svg, "path", "", { class: value ? "rule" : "mark", d: `M50 ${y(value)}h496` });
    add(svg, "text", persons(value + 0).replace("-", "−"), { x: 44, y: y(value) + 4, "text-anchor": "end" });
  }
  ages.forEach((age, i) => {
    const stacks = [0, 0];
    CAUSES.forEach(([, fill], cause) => {
      const value = terms[cause][i];
      const [from, to] = [stacks[+(value < 0)], (stacks[+(value < 0)] += value)].map(y);
      const width = x(edges[i + 1]) - x(age) - 0.6;
      if (value) add(svg, "rect", "", { fill, x: x(age), y: Math.min(from, to), width, height: Math.abs(to - from) });
    });
  });
  const outline = ages.map((age, i) => `${i ? "L" : "M"}${x(age)} ${y(sum(i, Number))}H${x(edges[i + 1])}`);
  add(svg, "path", "", { class: "table", d: outline.join("") });
  for (const age of ticks(edges[0], ages.at(-1), 10)) add(svg, "text", age, { x: x(age), y: 243, "text-anchor": "middle" });
  add(svg, "text", `Persons above the stationary population, by age in ${units}`, { x: 298, y: 259, "text-anchor": "middle" });
}

async function explain() {
  const section = byId("explain");
  const key = section.querySelector(".key");
  for (const [name, colour] of CAUSES) {
    const entry = add(key, "span");
    add(entry, "i").style.background = colour;
    entry.append(name);
  }
  const total = add(key, "span");
  add(total, "i", "", { class: "table" });
  total.append("Excess");
  const packed = new Response(unpack(data.explanation.codes, Uint8Array)).body;
  const changes = new Uint8Array(await new Response(packed.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());
  const redraw = () => drawCauses(changes, section.querySelector("h3"), section.querySelector("svg"));
  // The name is written anew whenever the region, sex or time changes.
  new MutationObserver(redraw).observe(byId("name"), { childList: true });
  section.hidden = false;
  redraw();
}

if (data.explanation) explain();

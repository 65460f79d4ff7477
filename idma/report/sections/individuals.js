// One effect over the visits, for the average and for a chosen subject. individuals.py makes the data.
(() => {
  const source = document.getElementById("explorer-data");
  const data = JSON.parse(source.textContent);
  const effectChoice = document.getElementById("effect");
  const subjectChoice = document.getElementById("subject");
  const chart = document.getElementById("chart");
  const HEIGHT = 320;
  const MARGIN = { top: 12, right: 8, bottom: 44, left: 56 };
  const BACKGROUND_SUBJECTS = 150;

  const format = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

  // As in the rest of the page, an interval's width sets the decimals.
  function describe([, value, lower, upper]) {
    if (!(upper - lower > 1e-6)) return format(value);
    const decimals = Math.max(1 - Math.floor(Math.log10(upper - lower)), 0);
    const fixed = (number) => {
      const rounded = number.toFixed(decimals);
      return (Number(rounded) === 0 ? number.toPrecision(1) : rounded).replace("-", "−");
    };
    return `${fixed(value)} (${fixed(lower)} to ${fixed(upper)})`;
  }

  function add(tag, attributes, text = "") {
    const element = document.createElementNS(chart.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    chart.append(element);
  }

  // Points are [visit, estimate, lower, upper].
  function pointsOf(effect, subject) {
    const { start, visits } = data.subjects[subject];
    return visits.map((visit, offset) => [visit, ...effect.rows[start + offset]]);
  }

  function ticksAround(values) {
    const known = values.filter((value) => value !== null);
    const [low, high] = [Math.min(0, ...known), Math.max(0, ...known)];
    const rough = (high - low || 1) / 6;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
    const first = Math.floor(low / step);
    const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
    return Array.from({ length: count }, (_, index) => (first + index) * step);
  }

  function drawAxes(ticks) {
    const width = chart.clientWidth || 800;
    const slot = (width - MARGIN.left - MARGIN.right) / data.visits.length;
    const bottom = HEIGHT - MARGIN.bottom;
    const x = (visit) => MARGIN.left + slot * (visit + 0.5);
    const y = (value) =>
      bottom - ((bottom - MARGIN.top) * (value - ticks[0])) / (ticks.at(-1) - ticks[0]);
    chart.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);
    chart.replaceChildren();
    for (const tick of ticks) {
      const level = { y1: y(tick), y2: y(tick), class: tick === 0 ? "zero" : "grid" };
      add("line", { x1: MARGIN.left, x2: width - MARGIN.right, ...level });
      add("text", { x: MARGIN.left - 8, y: y(tick) + 4, "text-anchor": "end" }, format(tick));
    }
    const every = Math.ceil((8 * Math.max(...data.visits.map((name) => name.length))) / slot);
    data.visits.forEach((name, visit) => {
      if (visit % every === 0) add("text", { x: x(visit), y: bottom + 18, "text-anchor": "middle" }, name);
    });
    add("text", { x: x((data.visits.length - 1) / 2), y: HEIGHT - 6, "text-anchor": "middle" }, "Visit");
    return { x, y };
  }

  function drawLine(points, { x, y }, style, shift = 0) {
    const path = points.map(([visit, value]) => `${x(visit) + shift},${y(value)}`).join(" ");
    add("polyline", { points: path, class: style, style: "fill: none" });
  }

  // A subject with one visit has no line. With one visit in all, there is room to spread them.
  function drawOthers(others, scale) {
    const room = data.visits.length === 1 ? (scale.x(1) - scale.x(0)) * 0.8 : 0;
    others.forEach((points, index) => {
      if (points.length > 1) return drawLine(points, scale, "other");
      const [[visit, value]] = points;
      const cx = scale.x(visit) + room * (index / others.length - 0.5);
      add("circle", { cx, cy: scale.y(value), r: 2, class: "other" });
    });
  }

  function drawIntervals(points, scale, style, shift) {
    drawLine(points, scale, style, shift);
    for (const [visit, value, lower, upper] of points) {
      const at = scale.x(visit) + shift;
      if (lower !== null) add("line", { x1: at, x2: at, y1: scale.y(lower), y2: scale.y(upper), class: style });
      add("circle", { cx: at, cy: scale.y(value), r: 3.5, class: style });
    }
  }

  function fillTable(columns) {
    const table = document.getElementById("values");
    const lines = data.visits.map((name, visit) => [
      name,
      ...columns.map(({ points }) => points.filter(([at]) => at === visit).map(describe)[0] ?? "–"),
    ]);
    table.replaceChildren();
    [["Visit", ...columns.map(({ name }) => `${name} (95% CI)`)], ...lines].forEach((line, number) => {
      const row = table.insertRow();
      line.forEach((text, column) => {
        const cell = row.appendChild(document.createElement(number ? "td" : "th"));
        cell.textContent = text;
        if (column === 0) cell.className = "text";
      });
    });
  }

  function draw() {
    const effect = data.effects[effectChoice.value];
    const chosen = subjectChoice.value;
    const columns = [{ name: "Average", points: effect.average }];
    if (chosen !== "") {
      columns.push({ name: `Subject ${data.subjects[chosen].id}`, points: pointsOf(effect, chosen) });
    }
    const every = Math.ceil(data.subjects.length / BACKGROUND_SUBJECTS);
    const others = [...data.subjects.keys()]
      .filter((subject) => subject % every === 0)
      .map((subject) => pointsOf(effect, subject));
    const values = [
      ...others.flat().map((point) => point[1]),
      ...columns.flatMap(({ points }) => points.flatMap((point) => point.slice(1))),
    ];
    const scale = drawAxes(ticksAround(values));
    drawOthers(others, scale);
    drawIntervals(effect.average, scale, "average", 0);
    if (chosen !== "") drawIntervals(columns[1].points, scale, "subject", 9);
    fillTable(columns);
    document.getElementById("explored").textContent = `${effect.name}.`;
  }

  data.effects.forEach(({ name }, index) => effectChoice.add(new Option(name, index)));
  data.subjects.forEach(({ id }, index) => subjectChoice.add(new Option(id, index)));
  document.getElementById("explorer").hidden = false;
  effectChoice.addEventListener("change", draw);
  subjectChoice.addEventListener("change", draw);
  addEventListener("resize", draw);
  chart.closest("details").addEventListener("toggle", draw);
  draw();
})();

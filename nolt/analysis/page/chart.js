// A line chart with interval bands. Values are read by pointer or with the arrow keys.

function ticks(low, high, count, least = 0) {
  const rough = (high - low || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, [1, 2, 5, 10].find((factor) => factor * power >= rough) * power);
  const first = Math.floor(low / step);
  const last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

function tickText(value) {
  const size = Math.abs(value);
  const notation = size >= 1e15 || (size && size < 1e-3) ? "scientific" : size >= 1e3 ? "compact" : "standard";
  return value.toLocaleString("en-US", { notation, maximumSignificantDigits: 4 });
}

function stroke(line) {
  return { class: "ink", fill: "none", stroke: line.color, "stroke-width": 2, "stroke-dasharray": line.dash };
}

function swatch(line) {
  const mark = svg("path", { d: "M0 4H20", ...stroke(line), "stroke-width": 3 });
  return svg("svg", { width: 20, height: 8, "aria-hidden": true }, mark);
}

function lineChart(chart, stepName) {
  const picture = svg("svg", { "aria-hidden": true });
  const tip = html("div", { class: "tip", role: "status" });
  const name = `${chart.y_label} by ${stepName}. Use the arrow keys to read values.`;
  const plot = html("div", { class: "plot", tabindex: 0, role: "group", "aria-label": name }, picture, tip);
  const marks = svg("g");
  const lastStep = chart.x.at(-1);
  const shown = () => chart.lines.filter((line) => line.shown);
  const known = (values) => chart.x.map((_, i) => i).filter((i) => values[i] !== null);
  let toX, toY, place = null;

  function draw() {
    const width = plot.clientWidth;
    const height = Math.round(Math.min(380, Math.max(250, width * 0.5)));
    // Bands set the scale only a little beyond the lines: with few trials they can be vast.
    const span = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [0, 0]);
    const [least, most] = span(shown().flatMap((line) => line.mean));
    const [low, high] = span(shown().flatMap((line) => [...line.mean, ...(line.low ?? []), ...(line.high ?? [])]));
    const reach = chart.reach ?? Infinity;
    const levels = ticks(Math.max(low, 1.25 * least, -reach), Math.min(high, 1.25 * most, reach), 6);
    const [bottom, top] = [levels[0], levels.at(-1)];
    toX = (step) => 46 + (step / (lastStep || 1)) * (width - 64);
    toY = (value) => 28 + (1 - (Math.min(top, Math.max(bottom, value)) - bottom) / (top - bottom)) * (height - 68);
    const points = (values) => known(values).map((i) => `${toX(chart.x[i]).toFixed(1)} ${toY(values[i]).toFixed(1)}`);
    const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
    const band = (line) => `M${[...points(line.low), ...points(line.high).reverse()].join("L")}Z`;
    picture.setAttribute("height", height);
    picture.replaceChildren(
      text(0, 13, "start", chart.y_label),
      text(toX(lastStep / 2), height - 4, "middle", plural(stepName)),
      ...levels.flatMap((level) => [
        svg("path", { class: "grid", d: `M${toX(0)} ${toY(level)}H${width - 18}` }),
        text(40, toY(level) + 4, "end", tickText(level)),
      ]),
      ...ticks(0, lastStep, width / 90, 1)
        .filter((step) => step <= lastStep)
        .map((step) => text(toX(step), height - 22, "middle", tickText(step))),
      ...shown()
        .filter((line) => line.low && known(line.low).length)
        .map((line) => svg("path", { class: "ink band", d: band(line), fill: line.color, opacity: 0.15 })),
      ...shown()
        .filter((line) => known(line.mean).length)
        .reverse()
        .map((line) => {
          const path = points(line.mean);
          if (path.length > 1) return svg("path", { d: `M${path.join("L")}`, ...stroke(line), class: "ink line" });
          return svg("path", { d: `M${path[0]}m-3 0h6`, ...stroke(line), class: "ink line", "stroke-width": 6 });
        }),
      marks,
    );
    point(place);
  }

  function point(index) {
    place = index;
    marks.replaceChildren();
    tip.replaceChildren();
    if (index === null || !toX) return;
    const x = toX(chart.x[index]);
    const lines = shown().filter((line) => line.mean[index] !== null);
    lines.sort((a, b) => b.mean[index] - a.mean[index]);
    marks.append(svg("path", { class: "cursor", d: `M${x} 28V${toY(-Infinity)}` }));
    tip.append(html("strong", {}, `After ${counted(chart.x[index], stepName)}`));
    for (const line of lines) {
      marks.append(svg("circle", { class: "ink", cx: x, cy: toY(line.mean[index]), r: 3.5, fill: line.color }));
      const row = html("div", {}, swatch(line), html("bdi", {}, line.label), html("b", {}, number(line.mean[index])));
      if (line.low && line.low[index] !== null) {
        row.append(html("small", {}, `${number(line.low[index])} to ${number(line.high[index])}`));
      }
      tip.append(row);
    }
    const left = x > plot.clientWidth / 2 ? x - tip.offsetWidth - 12 : x + 12;
    tip.style.left = `${Math.max(0, Math.min(left, plot.clientWidth - tip.offsetWidth))}px`;
  }

  function follow(event) {
    if (!toX) return;
    const x = event.clientX - plot.getBoundingClientRect().left;
    const gaps = chart.x.map((step) => Math.abs(toX(step) - x));
    point(gaps.indexOf(Math.min(...gaps)));
  }

  plot.addEventListener("pointermove", follow);
  plot.addEventListener("pointerdown", follow);
  plot.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(null));
  plot.addEventListener("blur", () => point(null));
  plot.addEventListener("keydown", (event) => {
    const last = chart.x.length - 1;
    const moves = { ArrowLeft: (place ?? last + 1) - 1, ArrowRight: (place ?? -1) + 1, Home: 0, End: last };
    if (event.key === "Escape") point(null);
    if (!(event.key in moves)) return;
    event.preventDefault();
    point(Math.max(0, Math.min(last, moves[event.key])));
  });
  onWidth(plot, draw);

  const switches = chart.lines.map((line) => {
    const button = html("button", { "aria-pressed": line.shown }, swatch(line), html("bdi", {}, line.label));
    button.addEventListener("click", () => {
      line.shown = !line.shown;
      button.setAttribute("aria-pressed", line.shown);
      draw();
    });
    return button;
  });
  return html("div", {}, plot, html("div", { class: "legend", role: "group", "aria-label": "Lines shown" }, ...switches));
}

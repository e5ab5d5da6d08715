// The observed graph as it stood after any step. `graph.totals` counts the whole graph, not the drawing.

function growthFigure(graph, stepName) {
  const { totals } = graph;
  const last = totals.steps.length - 1;
  const canvas = html("canvas", { role: "img" });
  const slider = html("input", { type: "range", min: 0, max: last, value: last, "aria-label": `${plural(stepName)} made` });
  const play = html("button", {}, "Play");
  const readout = html("output", { "aria-live": "off" });
  const tip = html("div", { class: "tip" });
  const kinds = { first: graph.start, found: "Found", probed: stepName === "probe" ? "Probed" : "Read, whole or in part" };
  const targets = new Set(graph.targets);
  if (targets.size) kinds.target = "Target";
  const step = () => totals.steps[slider.valueAsNumber];
  const isProbed = (node) => graph.probed[node] > 0 && graph.probed[node] <= step();
  const stageOf = (node) => (isProbed(node) ? "probed" : graph.found[node] ? "found" : "first");
  const kindOf = (node) => (targets.has(node) ? "target" : stageOf(node));
  const visible = () => graph.ids.map((_, node) => node).filter((node) => graph.found[node] <= step());
  const toX = (node) => 12 + (graph.x[node] / 1000) * (canvas.clientWidth - 24);
  const toY = (node) => 12 + (graph.y[node] / 1000) * (canvas.clientHeight - 24);
  let timer = null;

  function draw() {
    const at = slider.valueAsNumber;
    const words = `After ${counted(step(), stepName)}: ${counted(totals.nodes[at], "node")}, ${counted(totals.edges[at], "edge")}`;
    readout.textContent = words;
    slider.setAttribute("aria-valuetext", words);
    canvas.setAttribute("aria-label", `The observed graph. ${words}.`);

    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const pen = canvas.getContext("2d");
    const color = (name) => getComputedStyle(canvas).getPropertyValue(`--${name}`);
    const degree = graph.ids.map(() => 0);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.strokeStyle = color("edge");
    pen.lineWidth = graph.edges.length < 300 ? 1.6 : 0.7;
    const [x, y] = [toX, toY].map((to) => graph.ids.map((_, node) => to(node)));
    for (const [a, b, found] of graph.edges) {
      if (found > step()) continue;
      degree[a] += 1;
      degree[b] += 1;
      pen.beginPath();
      pen.moveTo(x[a], y[a]);
      pen.lineTo(x[b], y[b]);
      pen.stroke();
    }
    const unit = Math.min(4, Math.max(1, Math.sqrt((canvas.clientWidth * canvas.clientHeight) / graph.ids.length) / 14));
    const nodes = visible();
    for (const kind of Object.keys(kinds)) {
      pen.fillStyle = color(kind);
      for (const node of nodes.filter((node) => kindOf(node) === kind)) {
        const radius = Math.min(11, unit * (0.9 + 0.25 * Math.sqrt(degree[node])));
        pen.beginPath();
        if (kind === "target") pen.rect(x[node] - radius, y[node] - radius, 2 * radius, 2 * radius);
        else pen.arc(x[node], y[node], radius, 0, 2 * Math.PI);
        pen.fill();
      }
    }
  }

  function name(event) {
    const gap = (node) => Math.hypot(toX(node) - event.offsetX, toY(node) - event.offsetY);
    const [node] = visible().filter((node) => gap(node) < 12).sort((a, b) => gap(a) - gap(b));
    tip.replaceChildren();
    if (node === undefined) return;
    const found = graph.found[node] ? `Found by ${stepName} ${number(graph.found[node])}` : graph.start;
    const probed = isProbed(node) ? `; ${stepName === "probe" ? "probed" : "first read"} at step ${number(graph.probed[node])}` : "";
    const target = targets.has(node) ? "; a target" : "";
    tip.append(html("strong", {}, html("bdi", {}, graph.ids[node])), html("div", {}, found + probed + target));
    tip.style.left = `${Math.max(0, Math.min(event.offsetX + 12, canvas.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${event.offsetY + 14}px`;
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    play.textContent = "Play";
  }

  play.addEventListener("click", () => {
    if (timer) return pause();
    if (slider.valueAsNumber === last) slider.value = 0;
    play.textContent = "Pause";
    draw();
    timer = setInterval(() => {
      slider.valueAsNumber += Math.ceil(last / 120);
      draw();
      if (slider.valueAsNumber === last || !canvas.clientWidth) pause();
    }, Math.min(400, Math.max(60, 7000 / last)));
  });
  slider.addEventListener("input", () => {
    pause();
    draw();
  });
  canvas.addEventListener("pointermove", name);
  canvas.addEventListener("pointerdown", name);
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || tip.replaceChildren());
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  onWidth(canvas, draw);

  const key = Object.entries(kinds).map(([kind, words]) => html("span", { class: kind }, words));
  return html(
    "div",
    {},
    html("div", { class: "plot" }, canvas, tip),
    html("div", { class: "controls" }, play, slider),
    readout,
    html("p", { class: "key" }, ...key),
  );
}

// Shows one view at a time, and builds its figures when it is first shown.

function buildPanel(source) {
  const figures = JSON.parse(source.textContent);
  const stepName = source.closest(".view").dataset.step; // "probe" or "request"
  const holder = html("div");
  const show = (figure) => {
    holder.replaceChildren(figure.kind === "growth" ? growthFigure(figure, stepName) : lineChart(figure, stepName));
    if (figure.note) holder.append(html("p", { class: "note" }, figure.note));
  };
  if (figures.length > 1) {
    const select = html("select", {}, ...figures.map((figure) => html("option", {}, figure.name)));
    select.addEventListener("change", () => show(figures[select.selectedIndex]));
    source.before(html("label", { class: "picker" }, "Show", select));
  }
  source.replaceWith(holder);
  show(figures[0]);
}

function showView() {
  const views = [...document.querySelectorAll(".view")];
  const chosen = views.find((view) => `#${view.id}` === location.hash) ?? views[0];
  for (const view of views) view.hidden = view !== chosen;
  chosen.querySelectorAll("script").forEach(buildPanel);
  if (picker) picker.value = chosen.id;
}

const picker = document.getElementById("picker");
if (picker) {
  picker.parentElement.hidden = false;
  picker.addEventListener("change", () => {
    history.replaceState(null, "", `#${picker.value}`);
    showView();
  });
  addEventListener("hashchange", () => {
    showView();
    picker.parentElement.scrollIntoView();
  });
}
showView();

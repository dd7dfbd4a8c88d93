// Listeners sit on the document, so that they also serve a chart that arrives later.

// Zooming out brings the axis labels together, so those that would overlap are hidden.
function thinOutAxes() {
  for (const axis of document.querySelectorAll(".gantt .axis")) {
    const marks = [...axis.querySelectorAll("span")].map((mark) => [mark, mark.offsetLeft, mark.offsetWidth]);
    let edge = -1;
    for (const [mark, left, width] of marks) {
      mark.style.visibility = left >= edge ? "" : "hidden";
      if (left >= edge) edge = left + width + 12;
    }
  }
}

function bringIntoView(lane) {
  const first = lane.querySelector("u, i");
  if (first) lane.closest(".gantt").scrollLeft = first.offsetLeft - 20;
}

function zoom(chart, factor) {
  const before = Number(chart.style.getPropertyValue("--zoom"));
  const after = Math.min(Math.max(before * factor, 1), 2000);
  const left = chart.scrollLeft;
  chart.style.setProperty("--zoom", after);
  chart.scrollLeft = (left * after) / before;
  thinOutAxes();
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-zoom]")) zoom(target.closest("section").querySelector(".gantt"), target.dataset.zoom);
  if (target.matches(".lane:not(.axis) > b")) bringIntoView(target.parentElement);
});

// Orders run down a diagonal. Scrolling down follows it, so that the rows in view are never empty.
const scrolledTo = new WeakMap();
function followTheDiagonal({ target: chart }) {
  if (!chart.matches?.(".gantt") || !chart.querySelector("u")) return;
  if (chart.scrollTop === (scrolledTo.get(chart) ?? 0)) return;
  scrolledTo.set(chart, chart.scrollTop);
  const lanes = chart.getElementsByClassName("lane");
  bringIntoView(lanes[Math.min(1 + Math.floor(chart.scrollTop / lanes[0].offsetHeight), lanes.length - 1)]);
}
document.addEventListener("scroll", followTheDiagonal, true);
window.addEventListener("resize", thinOutAxes);
thinOutAxes();

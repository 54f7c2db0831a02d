// A Plotly element that outlives reruns and changes of page, and is drawn again only if it changes.

const ROOMY_SCENE = 1.3; // width over height; a narrower scene cuts off its axis titles
const GLIDE = 250; // milliseconds
const YIELD = 40;
const MOST_YIELDS = 10;
const FULL_SCREEN = {
  name: "Full screen",
  icon: { width: 24, height: 24, path: "M2 2h8v3H5v5H2zM22 2v8h-3V5h-5V2zM2 22v-8h3v5h5v3zM22 22h-8v-3h5v-5h3z" },
  click: (element) =>
    document.fullscreenElement ? document.exitFullscreen() : element.parentNode.requestFullscreen(),
};
const charts = (window.rfqCharts ??= new Map());

// Plotly reports missing outlines a second time, in a promise that nobody can catch.
addEventListener("unhandledrejection", (event) => {
  if (/topojson/.test(event.reason)) event.preventDefault();
});

function loadPlotly(url) {
  return (window.rfqPlotly ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    document.head.append(Object.assign(script, { src: url, onload: resolve, onerror: reject }));
  }));
}

function scenesOf(layout) {
  return Object.keys(layout).filter((name) => /^scene\d*$/.test(name));
}

function stepBack(scene, width, height) {
  const [left, right] = scene.domain.x;
  const back = Math.max(1, (ROOMY_SCENE * height) / (width * (right - left)));
  const { x, y, z } = scene.camera.eye;
  return { ...scene.camera, eye: { x: x * back, y: y * back, z: z * back } };
}

// Remember where the user has put the camera, and turn all scenes together. It is read once it has
// stopped gliding, or when the slider is pressed.
function followCamera(chart) {
  const { element } = chart;
  let moved, timer;
  const settle = () => {
    const camera = moved && cameraOf(element, moved);
    moved = undefined;
    if (!camera) return;
    chart.camera = camera;
    const all = scenesOf(element.layout).map((name) => [`${name}.camera`, structuredClone(camera)]);
    Plotly.update(element, {}, Object.fromEntries(all));
  };
  element.on("plotly_relayout", (change) => {
    moved = scenesOf(element.layout).find((name) => `${name}.camera` in change) ?? moved;
    clearTimeout(timer);
    timer = setTimeout(() => requestAnimationFrame(settle), GLIDE);
  });
  element.addEventListener("mousedown", settle, { capture: true });
}

// A slider keeps its place when the same slices are drawn in another way, flat or in 3-D.
const slidTo = (window.rfqSlidTo ??= new Map());

function sliderName(data, slider) {
  const labels = slider.steps.map((step) => step.label);
  return JSON.stringify([data.subject, slider.currentvalue.prefix, labels]);
}

function openAtLastSlice(figure, data) {
  const slider = figure.layout.sliders?.[0];
  const active = slider && slidTo.get(sliderName(data, slider));
  if (!figure.frames?.[active]) return;
  slider.active = active;
  figure.frames[active].data.forEach((slice, place) => Object.assign(figure.data[place], slice));
}

function slidElsewhere(element, data) {
  const slider = element.layout?.sliders?.[0];
  return slider && (slidTo.get(sliderName(data, slider)) ?? slider.active) !== slider.active;
}

function followSlider(element, data) {
  element.removeAllListeners("plotly_sliderchange");
  element.on("plotly_sliderchange", ({ slider, interaction }) => {
    if (interaction) slidTo.set(sliderName(data, slider), slider.active);
  });
}

function shows(chart, data) {
  return chart.state?.endsWith(data.figure);
}

async function afterFlatCharts() {
  const pause = () => new Promise((resume) => setTimeout(resume, YIELD));
  const isRunning = () => document.querySelector("[data-test-script-state=running]");
  for (let turn = 0; turn < MOST_YIELDS && isRunning(); turn++) await pause();
  await pause();
}

async function draw(chart, holder, data) {
  await loadPlotly(data.plotlyUrl);
  const { element } = chart;
  // WebGL blocks the page, so the flat charts beside it go first.
  if (data.scene && !shows(chart, data)) await afterFlatCharts();
  const { color, fontFamily } = getComputedStyle(holder);
  const { clientWidth: width, clientHeight: height } = holder;
  const state = [width, height, color, data.figure].join();
  if (!width) return;
  if (element.parentNode !== holder) holder.replaceChildren(element);
  if (state === chart.state && !slidElsewhere(element, data)) return;

  const figure = JSON.parse(data.figure);
  openAtLastSlice(figure, data);
  const font = { color, family: fontFamily };
  const layout = Object.assign(figure.layout, { width, height, font });
  for (const name of scenesOf(layout)) {
    layout[name].camera = structuredClone(chart.camera) ?? stepBack(layout[name], width, height);
  }
  chart.config ??= { ...data.config, modeBarButtonsToAdd: [FULL_SCREEN] };
  const drawn = { ...figure, config: chart.config };
  if (data.scene) {
    await Plotly.react(element, drawn);
    for (const name of scenesOf(layout)) restWhileAway(element, name);
    if (!chart.state) followCamera(chart);
  } else {
    // An update can leave ticks of the last figure behind, and a flat one is quick to draw anew.
    await Plotly.newPlot(element, drawn);
    element.on("plotly_click", ({ points }) => chart.tell(points[0].customdata));
  }
  followSlider(element, data);
  chart.state = state;
}

export default function ({ parentElement, data, setTriggerValue }) {
  if (!charts.has(data.name)) {
    charts.set(data.name, { element: document.createElement("div"), turn: Promise.resolve() });
  }
  const chart = charts.get(data.name);
  chart.tell = (customdata) =>
    data.clickable && customdata !== undefined && setTriggerValue("point", { customdata });
  const holder = parentElement.querySelector("figure");
  holder.style.cssText = `margin: 0; height: ${data.height}px; overflow: hidden`;
  holder.ariaLabel = data.description;
  // The holder may have been another chart's, whose figure must not stand under this title.
  if (holder.firstChild !== chart.element) holder.replaceChildren();

  const update = () => {
    holder.ariaBusy = "true";
    const turn = (chart.turn = chart.turn
      .then(() => draw(chart, holder, data))
      .catch((error) => {
        if (!/topojson/.test(error)) console.error(error);
        charts.delete(data.name);
        holder.style.height = "auto";
        holder.replaceChildren(data.failure);
      })
      .then(() => {
        if (chart.turn === turn) holder.ariaBusy = "false";
      }));
  };
  update();
  chart.stopWatching?.();
  const refresh = () => charts.get(data.name) === chart && update();
  const size = new ResizeObserver(refresh);
  const theme = new MutationObserver(refresh);
  size.observe(holder);
  const app = document.querySelector("[data-testid=stApp]") ?? document.body;
  theme.observe(app, { attributeFilter: ["class"] });
  return (chart.stopWatching = () => [size, theme].forEach((watcher) => watcher.disconnect()));
}

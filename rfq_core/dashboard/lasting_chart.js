// A Plotly element that outlives reruns and changes of page, and is only ever updated.

const ROOMY_SCENE = 1.3; // width over height; a narrower scene cuts off its axis titles
const GLIDE = 250; // milliseconds
const YIELD = 100;
const charts = (window.rfqCharts ??= new Map());

// Plotly reports missing outlines a second time, in a promise that nobody can catch.
addEventListener("unhandledrejection", (event) => {
  if (/topojson/.test(event.reason)) event.preventDefault();
});

function loadPlotly(url) {
  // Streamlit's own copy is there once any ordinary chart has been shown.
  if (window.Plotly) return Promise.resolve();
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

// Remember where the user has put the camera, and turn all scenes together. Plotly's event comes
// while the camera still glides, so it is read a moment later, or when the slider is pressed.
function followCamera(chart) {
  const { element } = chart;
  let moved, timer;
  const settle = () => {
    const scene = element._fullLayout?.[moved]?._scene;
    moved = undefined;
    if (!scene) return;
    chart.camera = scene.getCamera();
    const all = scenesOf(element.layout).map((name) => [`${name}.camera`, scene.getCamera()]);
    chart.plotly.update(element, {}, Object.fromEntries(all));
  };
  element.on("plotly_relayout", (change) => {
    moved = scenesOf(element.layout).find((name) => `${name}.camera` in change) ?? moved;
    clearTimeout(timer);
    timer = setTimeout(() => requestAnimationFrame(settle), GLIDE);
  });
  element.addEventListener("mousedown", settle, { capture: true });
}

async function draw(chart, holder, data) {
  await loadPlotly(data.plotlyUrl);
  // Starting WebGL blocks the page, so the flat charts beside it go first.
  if (data.scene && !chart.plotly) await new Promise((resume) => setTimeout(resume, YIELD));
  const { color, fontFamily } = getComputedStyle(holder);
  const width = holder.clientWidth;
  const state = [width, color, data.figure].join();
  if (!width || state === chart.state) return;

  const figure = JSON.parse(data.figure);
  const layout = Object.assign(figure.layout, { width, font: { color, family: fontFamily } });
  for (const name of scenesOf(layout)) {
    layout[name].camera = structuredClone(chart.camera) ?? stepBack(layout[name], width, data.height);
  }
  const isNew = !chart.plotly;
  chart.plotly ??= window.Plotly;
  await chart.plotly.react(chart.element, { ...figure, config: data.config });
  chart.state = state;
  if (isNew) followCamera(chart);
}

export default function ({ parentElement, data }) {
  if (!charts.has(data.name)) {
    charts.set(data.name, { element: document.createElement("div"), turn: Promise.resolve() });
  }
  const chart = charts.get(data.name);
  const holder = parentElement.querySelector("figure");
  holder.style.cssText = `margin: 0; height: ${data.height}px; overflow: hidden`;
  holder.ariaLabel = data.description;
  if (chart.element.parentNode !== holder) {
    // It may still show other data, which must not stand under the new title.
    if (!chart.state?.endsWith(data.figure)) chart.element.style.opacity = 0;
    holder.replaceChildren(chart.element);
  }

  const update = () => {
    holder.ariaBusy = "true";
    const turn = (chart.turn = chart.turn
      .then(() => draw(chart, holder, data))
      .catch(() => {
        charts.delete(data.name);
        holder.style.height = "auto";
        holder.replaceChildren(data.failure);
      })
      .then(() => {
        if (chart.turn !== turn) return;
        holder.ariaBusy = "false";
        chart.element.style.opacity = 1;
      }));
  };
  update();
  chart.watcher?.disconnect();
  const watcher = new ResizeObserver(() => charts.get(data.name) === chart && update());
  chart.watcher = watcher;
  watcher.observe(holder);
  return () => watcher.disconnect();
}

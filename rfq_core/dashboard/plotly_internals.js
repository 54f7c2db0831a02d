// The only script that uses undocumented parts of plotly.js; charts.py puts it before charts.js.
// If a release changes them, charts are still drawn: a camera is read from Plotly's last event,
// and a hidden scene is drawn again on its return.

function liveScene(element, name) {
  return element._fullLayout?.[name]?._scene;
}

// Plotly's event comes while the camera still glides, so the layout holds an earlier place.
function cameraOf(element, name) {
  return liveScene(element, name)?.getCamera?.() ?? structuredClone(element.layout[name]?.camera);
}

// A scene that is hidden or has left the page has no size, so Plotly would draw it again, and
// again on its return.
function restWhileAway(element, name) {
  const plot = liveScene(element, name)?.glplot;
  const tick = plot?.camera?.tick;
  if (!tick || plot.camera.rests) return;
  const isShown = () => element.clientWidth > 0;
  Reflect.set(plot.camera, "rests", true);
  Reflect.set(plot.camera, "tick", () => isShown() && tick.call(plot.camera));
  Reflect.defineProperty(plot, "autoResize", { get: isShown });
}

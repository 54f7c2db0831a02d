// Says so when a file does not reach the server. Only the browser can know, and it must say it
// without the server's help. Streamlit's own red mark goes when the page is next drawn.

const STYLE = `position: fixed; z-index: 1000000; top: 4rem; left: 50%; transform: translateX(-50%);
  width: max-content; max-width: 90vw; padding: 0.75rem 1rem; border-radius: 0.5rem;
  background: #7d1a1a; color: white; font-family: sans-serif; box-shadow: 0 2px 8px #0005`;

const failed = new Set();
const banner = document.createElement("div");

function show() {
  if (!failed.size) return banner.remove();
  const dismiss = document.createElement("button");
  dismiss.textContent = "Dismiss";
  dismiss.style.cssText = "border: 0; background: none; color: inherit; text-decoration: underline";
  dismiss.onclick = () => (failed.clear(), show());
  const names = [...failed].join(", ");
  banner.replaceChildren(
    `The upload of ${names} was cut off, and nothing of it was read. Check the connection, ` +
      "then upload it again. ",
    dismiss,
  );
  banner.id = "failed-uploads";
  banner.role = "alert";
  banner.style.cssText = STYLE;
  document.body.append(banner);
}

function watch(request, name) {
  const ended = () => {
    const arrived = request.status >= 200 && request.status < 300;
    arrived ? failed.delete(name) : failed.add(name);
    show();
  };
  // Not "abort", which is the user's own choice.
  for (const event of ["load", "error", "timeout"]) request.addEventListener(event, ended);
}

export default function () {
  if (window.rfqWatchesUploads) return;
  window.rfqWatchesUploads = true;
  const send = XMLHttpRequest.prototype.send;
  XMLHttpRequest.prototype.send = function (body) {
    for (const part of body instanceof FormData ? body.values() : []) {
      if (part instanceof File) watch(this, part.name);
    }
    return send.call(this, body);
  };
}

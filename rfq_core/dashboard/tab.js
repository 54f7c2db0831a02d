// Holds the key to this tab's work. sessionStorage outlasts a reload, and no other tab, browser,
// host or port can read it, which a cookie or the address would not promise.

const NAME = "rfq-key";

// A browser that blocks storage still works, but loses its key in a reload.
function stored(key) {
  try {
    if (key) sessionStorage.setItem(NAME, key);
    return sessionStorage.getItem(NAME);
  } catch {
    return key;
  }
}

export default function ({ data, setStateValue }) {
  const key = stored(data.key) ?? "";
  // Only the server can put a figure's panels one below the other.
  const narrow = matchMedia("(max-width: 640px)");
  // Each message runs the page again, so none is sent without need.
  const tell = () =>
    setStateValue("said", { key, narrow: narrow.matches, question: data.question, at: Date.now() });
  if (data.reload) location.reload();
  else if (data.question) tell();
  narrow.addEventListener("change", tell);

  // After a lost connection Streamlit starts a new session, but runs nothing until the next click.
  const app = document.querySelector("[data-testid=stApp]") ?? document.body;
  const watcher = new MutationObserver(() => {
    if (app.dataset.testConnectionState === "CONNECTED") tell();
  });
  watcher.observe(app, { attributeFilter: ["data-test-connection-state"] });
  return () => {
    watcher.disconnect();
    narrow.removeEventListener("change", tell);
  };
}

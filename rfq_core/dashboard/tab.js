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
  if (data.reload) location.reload();
  else if (key !== data.presented) setStateValue("key", key);

  // After a lost connection Streamlit starts a new session, but runs nothing until the next click.
  const app = document.querySelector("[data-testid=stApp]");
  const watcher = new MutationObserver(() => {
    if (app.dataset.testConnectionState === "CONNECTED") setStateValue("back", Date.now());
  });
  watcher.observe(app, { attributeFilter: ["data-test-connection-state"] });
  return () => watcher.disconnect();
}

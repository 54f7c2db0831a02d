// Saves the chart above these buttons as a picture, with the words that the page draws around it.

const PRINT_SCALE = 3; // 900 pixels become 2,700: 23 cm at 300 dpi

async function save(plot, format, data) {
  const own = JSON.parse(data.layout);
  const layout = { ...plot.layout, ...own, autosize: false };
  const { width, height } = own;
  const scale = format === "png" ? PRINT_SCALE : 1;
  const options = { format, width, height, scale, filename: data.name };
  await window.Plotly.downloadImage({ data: plot.data, layout }, options);
}

export default function ({ parentElement, data }) {
  for (const button of parentElement.querySelectorAll("button")) {
    button.onclick = async () => {
      const frame = button.closest("[data-testid=stVerticalBlock]");
      const plot = frame.querySelector(".js-plotly-plot");
      if (!plot) return;
      button.disabled = true;
      await save(plot, button.value, data).finally(() => (button.disabled = false));
    };
  }
}

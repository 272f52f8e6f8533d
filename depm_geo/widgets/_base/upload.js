// Sends files in pieces: a server drops the connection, without a word, on a message over 10 MB.
const PIECE = 4_000_000;

export default {
  render({ model, el }) {
    const button = document.createElement("button"), input = document.createElement("input");
    button.className = "jupyter-button";
    Object.assign(input, { type: "file", hidden: true });
    const show = () => {
      button.textContent = model.get("description");
      button.disabled = model.get("disabled");
      input.accept = model.get("accept");
    };
    model.on("change:description change:disabled", show);
    show();
    button.onclick = () => input.click();
    input.onchange = async () => {
      const files = [...input.files];
      input.value = ""; // so that the same file, once mended, can be chosen again
      for (const file of files) {
        const { name, size } = file;
        if (size > model.get("most_bytes")) {
          model.send({ name, size });
          continue;
        }
        try {
          for (let start = 0; start < size || !start; start += PIECE)
            model.send({ name, size, start }, undefined, [await file.slice(start, start + PIECE).arrayBuffer()]);
        } catch {
          model.send({ name, size, unreadable: true });
        }
      }
    };
    el.append(button, input);
  },
};

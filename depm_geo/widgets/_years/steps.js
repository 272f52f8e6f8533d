// Markup that follows a slider with no word to the kernel. The parts whose `data-step` is the
// slider's index are marked, and a click on any such part moves the slider there.
export default {
  async render({ model, el }) {
    const slider = await model.widget_manager.get_model(model.get("slider_id"));
    const mark = () => {
      for (const part of el.querySelectorAll(".depm-now")) part.classList.remove("depm-now");
      for (const part of el.querySelectorAll(`[data-step="${slider.get("index")}"]`))
        part.classList.add("depm-now");
    };
    const write = () => { el.innerHTML = model.get("value"); mark(); };
    el.onclick = ({ target }) => {
      const step = target.closest("svg [data-step]")?.dataset.step;
      if (step === undefined) return;
      slider.set("index", Number(step));
      slider.save_changes();
    };
    model.on("change:value", write);
    slider.on("change:index", mark);
    write();
    return () => slider.off("change:index", mark);
  },
};

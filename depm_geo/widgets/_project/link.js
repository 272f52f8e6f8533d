// A page whose kernel has died looks just as before. So each action is followed by a question to
// the kernel, and the page says when the answer is late.
// The kernel also looks then for changes made elsewhere, as it does when the user comes back.
const BUSY_MS = 700, LOST_MS = 15_000, LOOK_MS = 2000;
const LOST = "No answer yet. A long calculation may be running. If nothing happens, the program " +
  "behind this page has stopped: start it again if need be, and reload the page. " +
  "The project opens at its last saved change.";

export default {
  render({ model, el }) {
    let timers = [], again = false;
    const show = (state) => {
      if (state === "lost" && el.closest(".depm-project")?.querySelector(".depm-working")) return;
      el.dataset.state = state;
      el.textContent = state === "lost" ? LOST : "";
    };
    const send = (question) => {
      try { model.send(question); } catch { /* the kernel has gone, and no answer will come */ }
    };
    const ask = () => {
      timers = [
        setTimeout(() => { again = false; send({}); }, 200), // after the action's own message
        setTimeout(show, BUSY_MS, "busy"),
        setTimeout(show, LOST_MS, "lost"),
      ];
    };
    const acted = ({ target }) => {
      if (!el.closest(".depm-project")?.contains(target)) return;
      if (timers.length) again = true;
      else ask();
    };
    let looked = Date.now();
    const present = () => {
      if (timers.length || Date.now() - looked < LOOK_MS) return;
      looked = Date.now();
      send({ look: true });
    };
    model.on("msg:custom", () => {
      timers.forEach(clearTimeout);
      timers = [];
      show("");
      if (again) ask();
    });
    el.role = "status";
    const listeners = Object.entries({ click: acted, change: acted, focus: present, pointermove: present });
    for (const [kind, listener] of listeners) addEventListener(kind, listener, true);

    // A tab keeps the secret of its temporary project, to find it again after a reload.
    if (model.get("secret")) model.send({ secret: (sessionStorage.depmProject ||= model.get("secret")) });
    return () => { for (const [kind, listener] of listeners) removeEventListener(kind, listener, true); };
  },
};

// The browser's half of BaseMap: land in tiles, shapes changed one at a time, and fitting.
const TILE = 512; // pixels; _land.py cuts tiles to match, in quarters of a pixel
const MOST_TILES_KEPT = 400;
const MOVE_MS = 30;

async function leafletView(model, el) {
  const mapModel = await model.widget_manager.get_model(model.get("map_id"));
  // The control that holds `el` is put on its map a moment after it is made.
  for (let wait = 4; wait < 60000; wait *= 1.5) {
    const views = await Promise.all(Object.values(mapModel.views ?? {}));
    const found = views.find((view) => view.obj && view.el.contains(el));
    if (found) return found;
    await new Promise((done) => setTimeout(done, wait));
  }
}

// ipyleaflet reports every mouse event, and a click would queue behind them in the kernel.
function quietenMouse(view) {
  const send = view.send.bind(view);
  let move, timer;
  view.send = (event, ...rest) => {
    if (event.type === "mousemove") {
      move = event;
      timer ??= setTimeout(() => { timer = undefined; if (move) send(move); }, MOVE_MS);
    } else if (event.event !== "interaction" || ["click", "mouseout"].includes(event.type)) {
      if (event.type === "mouseout") move = undefined;
      send(event, ...rest);
    }
  };
}

// A run of paths, each its number of points (in two halves) and then its points.
function path(buffer) {
  const bytes = buffer.buffer.slice(buffer.byteOffset, buffer.byteOffset + buffer.byteLength);
  const numbers = new Int16Array(bytes), drawn = new Path2D();
  for (let at = 0; at < numbers.length; ) {
    const end = at + 2 + 2 * (numbers[at] * 10000 + numbers[at + 1]);
    drawn.moveTo(numbers[at + 2] / 4, numbers[at + 3] / 4);
    for (at += 4; at < end; at += 2) drawn.lineTo(numbers[at] / 4, numbers[at + 1] / 4);
  }
  return drawn;
}

function landLayer(model, kept) {
  const waiting = new Map();
  let wanted = [];

  function paint(canvas, [shelf, ours, own]) {
    const look = model.get("look"), pen = canvas.getContext("2d");
    pen.scale(canvas.width / TILE, canvas.width / TILE);
    Object.assign(pen, { lineJoin: "round", strokeStyle: look.shelf, lineWidth: 1.2 });
    pen.setLineDash([5, 4]);
    pen.stroke(shelf);
    pen.setLineDash([]);
    Object.assign(pen, { strokeStyle: look.coast, fillStyle: look.land, lineWidth: 0.8 });
    // Where the user's own land is the one that counts, ours is only a faint guide.
    pen.globalAlpha = look.opacity * 0.35;
    if (look.own) pen.fill(ours, "evenodd");
    pen.globalAlpha = look.opacity;
    pen.fill(look.own ? own : ours, "evenodd");
    pen.globalAlpha = 1;
    pen.stroke(look.own ? own : ours);
  }

  const layer = L.gridLayer({ pane: "land", tileSize: TILE, keepBuffer: 1, updateWhenZooming: false });
  layer.createTile = ({ z, x, y }, done) => {
    const canvas = document.createElement("canvas"), key = [model.get("look").edition, z, x, y].join();
    canvas.width = canvas.height = Math.round(TILE * Math.min(2, 1.25 * devicePixelRatio));
    const finish = (paths) => { paint(canvas, paths); done(null, canvas); };
    if (kept.has(key)) {
      queueMicrotask(finish.bind(null, kept.get(key)));
    } else if (waiting.has(key)) {
      waiting.get(key).push(finish);
    } else {
      waiting.set(key, [finish]);
      if (wanted.push(key) === 1) queueMicrotask(() => { model.send({ tiles: wanted }); wanted = []; });
    }
    return canvas;
  };
  layer.receive = (keys, buffers) => keys.forEach((key, n) => {
    const paths = buffers.slice(3 * n, 3 * n + 3).map(path);
    kept.set(key, paths);
    if (kept.size > MOST_TILES_KEPT) kept.delete(kept.keys().next().value);
    waiting.get(key)?.forEach((finish) => finish(paths));
    waiting.delete(key);
  });
  return layer;
}

// The whole turns that bring a longitude to the copy of the world that is in view.
const shiftTo = (map, lon) => 360 * Math.round((map.getCenter().lng - lon) / 360);

class ShapeSet {
  constructor(map, style) {
    Object.assign(this, { map, shapes: new Map(), lon: 0, shift: 0 });
    const renderer = L.svg({ pane: style.pane, padding: 0.3 }).addTo(map);
    this.style = { ...style, renderer, interactive: false, pmIgnore: true, snapIgnore: true };
  }

  change({ lon, drop, add, looks, frames }) {
    this.frames = frames;
    for (const id of drop ?? [...this.shapes.keys()]) {
      this.shapes.get(id)?.layer.remove();
      this.shapes.delete(id);
    }
    this.lon = lon;
    this.follow();
    // Last first, so that each can be put under the one that follows it.
    for (const [id, under, look, geometry] of [...add].reverse()) {
      const shape = { geometry, look: looks[look] };
      this.shapes.get(id)?.layer.remove();
      this.shapes.set(id, shape);
      this.draw(shape, this.shapes.get(under)?.layer.getElement());
    }
  }

  // Each frame has a letter for each shape, which stands for one of the styles.
  turnTo(step) {
    const { ids, styles, rows } = this.frames ?? {};
    if (rows?.[step]) ids.forEach((id, n) => {
      const shape = this.shapes.get(id), look = styles[rows[step].charCodeAt(n) - 97];
      if (shape.look !== look) shape.layer.setStyle(shape.look = look);
    });
  }

  draw(shape, under) {
    const options = { ...this.style, ...shape.look };
    shape.layer = L.GeoJSON.geometryToLayer(shape.geometry, {
      ...options,
      coordsToLatLng: ([lon, lat]) => L.latLng(lat, lon + this.shift),
      pointToLayer: (_, where) => L.circleMarker(where, options),
    }).addTo(this.map);
    under?.before(shape.layer.getElement());
  }

  follow() {
    const shift = shiftTo(this.map, this.lon);
    if (shift === this.shift) return;
    this.shift = shift;
    for (const shape of this.shapes.values()) {
      const old = shape.layer;
      this.draw(shape, old.getElement());
      old.remove();
    }
  }
}

// Fits when asked, and again on each change of size until the user moves the map.
function camera(model, map, memory) {
  const box = map.getContainer();
  let ours = false;
  function aim() {
    if (box.clientWidth < 50 || box.clientHeight < 50) return false; // hidden: wait to be shown
    const { bounds, count } = model.get("fitted"), { at, count: keeps } = model.get("kept");
    ours = true;
    map.invalidateSize({ animate: false });
    if (memory.fits !== count || !memory.moved) {
      const [west, south, east, north] = bounds, shift = shiftTo(map, (west + east) / 2);
      const corners = [[south, west + shift], [north, east + shift]];
      map.fitBounds(corners, { animate: false, padding: model.get("margin") });
      Object.assign(memory, { fits: count, moved: false });
    }
    if (at && (memory.keeps !== keeps || !memory.moved)) {
      const padding = map.getSize().multiplyBy(0.2), where = [at[1], at[0] + shiftTo(map, at[0])];
      map.panInside(where, { padding, animate: false });
      memory.keeps = keeps;
    }
    ours = false;
    return true;
  }
  map.on("movestart", () => { memory.moved ||= !ours; });
  return aim;
}

export default () => {
  // These outlive a view, which a page that swaps its tabs makes anew.
  const kept = new Map(), memory = {};

  async function start(model, el, stops) {
    const view = await leafletView(model, el);
    if (!view) return;
    const map = view.obj, sets = new Map(), land = landLayer(model, kept);
    const aim = camera(model, map, memory);
    const listen = (event, action, to = model) => {
      to.on(event, action);
      stops.push(() => to.off(event, action));
    };
    const slider = model.get("slider_id") && await model.widget_manager.get_model(model.get("slider_id"));
    const turn = () => slider && sets.forEach((set) => set.turnTo(slider.get("index")));
    if (slider) listen("change:index", turn, slider);
    const awaited = new Set(["shapes", "land"]);
    const arrived = (part) => {
      if (awaited.delete(part) && !awaited.size) view.el.classList.remove("depm-unfitted");
    };
    quietenMouse(view);
    listen("msg:custom", ({ tiles, changes, whole }, buffers) => {
      if (tiles) return land.receive(tiles, buffers);
      if (whole) arrived("shapes");
      if (awaited.has("shapes")) return;
      for (const change of JSON.parse(changes)) {
        if (!sets.has(change.set)) sets.set(change.set, new ShapeSet(map, change.style));
        sets.get(change.set).change(change);
      }
      turn();
    });
    listen("change:fitted", aim);
    listen("change:kept", aim);
    listen("change:look", () => land.redraw());
    land.on("load", () => arrived("land"));
    map.on("moveend", () => sets.forEach((set) => set.follow()));
    const sizes = new ResizeObserver(() => aim() && land.addTo(map));
    sizes.observe(map.getContainer());
    stops.push(() => sizes.disconnect());
    model.send({ everything: true });
  }

  return {
    render({ model, el }) {
      const stops = [];
      start(model, el, stops);
      return () => stops.forEach((stop) => stop());
    },
  };
};

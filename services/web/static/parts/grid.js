// A board's panels in a grid of twelve columns, with the handles that move and resize them.

import { HEIGHTS, WIDTHS, within } from "../charts/layout.js";
import { button, el, renew } from "../dom.js";

const HEIGHT_STEP = 20, EDGE = 50;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

// Handlers for a handle. `move` hears of each step of a drag. `end` hears whether it was finished, or given up with Esc.
function dragging(move, end, arrow) {
  let start = null;
  const stop = (isFinished) => {
    if (start) end(isFinished);
    start = null;
  };
  return {
    onpointerdown(event) {
      if (event.button) return;
      start = event;
      event.currentTarget.setPointerCapture(event.pointerId);
    },
    onpointermove: (event) => start && move(event, [event.clientX - start.clientX, event.clientY - start.clientY]),
    onpointerup: () => stop(true),
    onpointercancel: () => stop(false),
    onkeydown(event) {
      if (event.key === "Escape" && start) stop(false);
      else if (Object.hasOwn(ARROWS, event.key)) arrow(...ARROWS[event.key]);
      else return;
      event.preventDefault();
    },
  };
}

// `edit(layout, news)` is called with each change and a sentence about it. `change(index)` opens a panel's form.
export class Grid {
  #cells = [];
  #given = null;
  #made = 0;

  constructor(sheet, edit, change) {
    Object.assign(this, { sheet, edit, change, node: el("div.charts.grid") });
  }

  get #layout() {
    return this.#cells.map((cell) => cell.spec);
  }

  // A panel that was only moved or resized stays, with its data.
  set(layout) {
    if (layout === this.#given) return;
    this.#given = layout;
    const content = ({ width, height, ...rest }) => JSON.stringify(rest), spare = [...this.#cells];
    this.#cells = layout.map((spec, index) => {
      const place = spare.findIndex((cell) => cell.spec === spec || (content(cell.spec) === content(spec) && !layout.includes(cell.spec)));
      const cell = place < 0 ? this.#cell(spec) : spare.splice(place, 1)[0];
      this.#size(Object.assign(cell, { spec, index }), spec);
      return cell;
    });
    for (const { tile } of spare) this.sheet.remove(tile);
    renew(this.node, this.#cells.map(({ id }) => id), () => this.#cells.map(({ node }) => node));
  }

  #size({ node, tile }, { width, height }) {
    node.style.setProperty("--width", width);
    tile.panel?.resize(height);
  }

  #cell(spec) {
    const cell = { id: this.#made++, tile: this.sheet.add(spec) }, { title } = cell.tile;
    const named = (verb, more) => ({ "data-key": `${verb} ${cell.id}`, "aria-label": `${verb} ${title}`, ...more });
    const tools = el("div.cell-tools",
      button("⠿ Move", null, named("Move", { class: "mover", title: "Drag it, or press the arrow keys", ...this.#mover(cell) })),
      button("Change", () => this.change(cell.index), named("Change")),
      button("Duplicate", () => this.edit(this.#layout.toSpliced(cell.index + 1, 0, { ...cell.spec }), `Duplicated ${title}.`), named("Duplicate")),
      button("Remove", () => this.edit(this.#layout.toSpliced(cell.index, 1), `Removed ${title}. Undo brings it back.`), named("Remove")));
    const corner = button("◢", null, named("Resize", { class: "resizer", title: "Drag it, or press the arrow keys", ...this.#resizer(cell) }));
    return Object.assign(cell, { node: el("div.card.board-cell", tools, cell.tile.node, corner) });
  }

  #mover(cell) {
    let target = null;
    const moveTo = (index) => {
      if (index === cell.index || !this.#cells[index]) return;
      this.edit(this.#layout.toSpliced(cell.index, 1).toSpliced(index, 0, cell.spec), `${cell.tile.title} is now panel ${index + 1} of ${this.#cells.length}.`);
    };
    const mark = (next) => {
      target = next;
      for (const other of this.#cells) other.node.dataset.drop = other === next && next !== cell ? (next.index < cell.index ? "before" : "after") : "";
      cell.node.classList.toggle("moving", Boolean(next));
    };
    const move = ({ clientX, clientY }) => {
      scrollBy(0, clientY < EDGE ? -20 : clientY > innerHeight - EDGE ? 20 : 0);
      const under = document.elementFromPoint(clientX, clientY);
      mark(this.#cells.find(({ node }) => node.contains(under)) ?? target ?? cell);
    };
    const end = (isFinished) => {
      const index = target?.index;
      mark(null);
      if (isFinished) moveTo(index);
    };
    return dragging(move, end, (across, down) => moveTo(cell.index + across + down));
  }

  #resizer(cell) {
    let wanted = null;
    const grown = (columns, steps) => ({ ...cell.spec, width: within(cell.spec.width + columns, WIDTHS), height: within(cell.spec.height + HEIGHT_STEP * Math.round(steps), HEIGHTS) });
    const take = (spec) => this.edit(this.#layout.with(cell.index, spec), `${cell.tile.title} is ${spec.width} twelfths wide and ${spec.height} pixels high.`);
    const move = (_, [across, down]) => this.#size(cell, (wanted = grown((12 * across) / this.node.clientWidth, down / HEIGHT_STEP)));
    const end = (isFinished) => {
      if (isFinished && wanted) take(wanted);
      else this.#size(cell, cell.spec);
      wanted = null;
    };
    return dragging(move, end, (across, down) => take(grown(across, down)));
  }
}

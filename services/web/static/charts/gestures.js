// What the mouse, a finger and the keys do on a chart. They act on the chart's whole group.

const LEAST_DRAG = 6, WHEEL_REST = 250;

const around = ({ from, to }, middle, factor) => [middle - factor * (middle - from), middle + factor * (to - middle)];
const shifted = ({ from, to }, share) => [from + share * (to - from), to + share * (to - from)];

function onKey(event, group, panel) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const { from, to } = panel.range, side = { ArrowLeft: -1, ArrowRight: 1 }[event.key], factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
  const middle = group.cursor !== null && group.cursor >= from && group.cursor <= to ? group.cursor : (from + to) / 2;
  if (side && !event.shiftKey) group.point(Math.min(Math.max((group.cursor ?? to) + (side * (to - from)) / 100, from), to), panel, true);
  else if (side) group.zoom?.(...shifted(panel.range, side / 4));
  else if (factor) group.zoom?.(...around(panel.range, middle, factor));
  else if (event.key === "0") group.zoom?.();
  else return;
  event.preventDefault();
}

// `area` lies over the chart, and `band` in it shows what a drag has covered.
export function listen(group, panel, area, band) {
  let drag = null, wheelTimer = null;
  const placeOf = ({ clientX, clientY }) => {
    const { left, top, width, height } = area.getBoundingClientRect();
    return [(clientX - left) / width, (clientY - top) / height];
  };
  const inside = (share) => Math.min(Math.max(share, 0), 1);
  const timeOf = (event) => panel.timeAt(...placeOf(event).map(inside));
  const canMove = () => group.zoom && panel.isTimeline;
  const handlers = {
    pointerdown(event) {
      group.point(timeOf(event), panel);
      if (event.button > 1 || !canMove()) return;
      drag = { start: placeOf(event)[0], range: panel.range, pans: event.shiftKey || event.button === 1 };
      area.setPointerCapture(event.pointerId);
    },
    pointermove(event) {
      const [share] = placeOf(event);
      if (drag?.pans) return group.hold(...shifted(drag.range, drag.start - share));
      group.point(timeOf(event), panel);
      band.hidden = !drag;
      if (drag) Object.assign(band.style, { left: `${100 * Math.min(inside(share), drag.start)}%`, width: `${100 * Math.abs(inside(share) - drag.start)}%` });
    },
    pointerup(event) {
      const { start, pans } = drag ?? {}, end = inside(placeOf(event)[0]);
      [drag, band.hidden] = [null, true];
      if (pans) group.release();
      else if (Math.abs(end - start) * area.clientWidth >= LEAST_DRAG) group.zoom(panel.timeAt(Math.min(start, end)), panel.timeAt(Math.max(start, end)));
    },
    pointercancel() {
      [drag, band.hidden] = [null, true];
      group.release();
    },
    // The wheel alone scrolls the page. A pinch on a touchpad comes as the wheel with Ctrl.
    wheel(event) {
      if (!canMove() || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      group.hold(...around(panel.range, timeOf(event), Math.exp(Math.min(Math.max(event.deltaY, -60), 60) / 200)));
      clearTimeout(wheelTimer);
      wheelTimer = setTimeout(() => group.release(), WHEEL_REST);
    },
    pointerleave: (event) => event.pointerType === "mouse" && group.point(null),
    blur: () => group.point(null),
    dblclick: () => group.zoom?.(),
    keydown: (event) => onKey(event, group, panel),
  };
  for (const [kind, handler] of Object.entries(handlers)) area.addEventListener(kind, (event) => panel.range && handler(event), { passive: false });
}

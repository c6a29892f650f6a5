// Runs in the timeline page. Only the rows in view exist as elements, and text goes in only as text.
const byId = (id) => document.getElementById(id);
const { lanes, rows: allRows } = JSON.parse(byId('data').textContent);
const [list, canvas, search, chatter] = ['list', 'chart', 'search', 'chatter'].map(byId);

const ROW_PX = 20;
const LANE_PX = 46;
const AXIS_PX = 18;
const MARGIN_PX = 84;
const MARKS = {
  line: ['#66707e', 2],
  aside: ['#b8bfc9', 2],
  other: ['#66707e', 2],
  packet: ['#7a3fb0', 2],
  report: ['#16703c', 12],
  action: ['#1457b8', 12],
  fault: ['#c0262d', 2],
};

const endTime = Math.max(1, allRows.at(-1)?.time ?? 0) * 1.01;
const failure = allRows.find((row) => row.lane < 0);
/** Those that the filter lets through. */
let rows = [];
let hiddenHits = 0;
let view = { from: 0, to: endTime };
let hits = [];
let hitSet = new Set();
let chosen = -1;

const seconds = (ms) => `${(ms / 1000).toFixed(3)} s`;
const xOf = (time) => MARGIN_PX + ((time - view.from) / (view.to - view.from)) * (canvas.clientWidth - MARGIN_PX);
const timeAt = (x) => view.from + ((x - MARGIN_PX) / (canvas.clientWidth - MARGIN_PX)) * (view.to - view.from);

function element(className, text = '') {
  return Object.assign(document.createElement('div'), { className, textContent: text });
}

function drawRows() {
  const first = Math.floor(list.scrollTop / ROW_PX);
  const shown = rows.slice(first, first + Math.ceil(list.clientHeight / ROW_PX) + 1).map((row, offset) => {
    const index = first + offset;
    const line = element(`row${hitSet.has(index) ? ' hit' : ''}${index === chosen ? ' chosen' : ''}`);
    const cell = element(row.kind, row.text);
    cell.style.gridColumn = row.lane < 0 ? '2 / -1' : row.lane + 2;
    line.append(element('', seconds(row.time)), cell);
    line.onclick = () => choose(index, false);
    return line;
  });
  byId('rows').style.top = `${first * ROW_PX}px`;
  byId('rows').replaceChildren(...shown);
}

function drawChart() {
  const [width, height] = [canvas.clientWidth, lanes.length * LANE_PX + AXIS_PX];
  canvas.style.height = `${height}px`;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext('2d');
  pen.scale(devicePixelRatio, devicePixelRatio);
  const box = (colour, ...rectangle) => {
    pen.fillStyle = colour;
    pen.fillRect(...rectangle);
  };
  lanes.forEach((_, lane) => box(lane % 2 ? '#fafbfc' : '#f0f3f7', 0, lane * LANE_PX, width, LANE_PX));

  const litSince = new Map();
  const bar = ({ lane, led, time }, until) => {
    const [from, to] = [Math.max(MARGIN_PX, xOf(time)), Math.min(width, xOf(until))];
    if (to >= from) box('#e0a000', from, lane * LANE_PX + 19 + led * 5, Math.max(1, to - from), 4);
  };
  // Many events share a pixel, which is painted once.
  const painted = new Map();
  for (const row of rows) {
    if (row.kind === 'led') {
      const key = `${row.lane} ${row.led}`;
      if (litSince.has(key)) bar(litSince.get(key), row.time);
      if (row.lit) litSince.set(key, row);
      else litSince.delete(key);
    } else if (row.time >= view.from && row.time <= view.to) {
      const [x, key, [colour, y]] = [Math.round(xOf(row.time)), row.kind + row.lane, MARKS[row.kind]];
      if (painted.get(key) === x) continue;
      painted.set(key, x);
      if (row.lane < 0) box(colour, x - 1, 0, 2, height - AXIS_PX);
      else box(colour, x, row.lane * LANE_PX + y, 2, row.kind === 'fault' ? LANE_PX - 4 : 9);
    }
  }
  for (const row of litSince.values()) bar(row, endTime);
  if (chosen >= 0 && rows[chosen].time >= view.from) box('#1c243080', xOf(rows[chosen].time), 0, 1, height - AXIS_PX);

  pen.font = '12px system-ui, sans-serif';
  pen.fillStyle = '#1c2430';
  lanes.forEach(({ name }, lane) => pen.fillText(name, 12, lane * LANE_PX + 27, MARGIN_PX - 16));
  for (let x = MARGIN_PX; x < width - 60; x += 140) pen.fillText(`|${seconds(timeAt(x))}`, x, height - 4);
  byId('span').textContent = `${seconds(view.from)} to ${seconds(view.to)}`;
}

function show(from, span) {
  const width = Math.min(endTime, Math.max(1, span));
  const start = Math.min(endTime - width, Math.max(0, from));
  view = { from: start, to: start + width };
  drawChart();
}

function zoom(factor, around = rows[chosen]?.time ?? (view.from + view.to) / 2) {
  show(around - (around - view.from) * factor, (view.to - view.from) * factor);
}

function choose(index, scroll = true) {
  if (!rows[index]) return;
  chosen = index;
  const { time, text, hex } = rows[index];
  byId('detail').textContent = `${seconds(time)}  ${text}${hex ? `\n${hex}` : ''}`;
  if (scroll) list.scrollTop = index * ROW_PX - list.clientHeight / 2;
  const span = view.to - view.from;
  show(time < view.from || time > view.to ? time - span / 2 : view.from, span);
  drawRows();
}

function step(backwards) {
  choose(backwards ? (hits.findLast((at) => at < chosen) ?? hits.at(-1)) : (hits.find((at) => at > chosen) ?? hits[0]));
  tellHits();
}

function tellHits() {
  const found = hitSet.has(chosen) ? `${hits.indexOf(chosen) + 1} of ${hits.length}` : `${hits.length} found`;
  const more = hiddenHits > 0 ? `, ${hiddenHits} in the chatter` : '';
  byId('found').textContent = search.value && `${hits.length > 0 ? found : 'no match'}${more}`;
}

function findHits() {
  const wanted = search.value.toLowerCase();
  const isHit = ({ text, hex }) => wanted && (text.toLowerCase().includes(wanted) || hex?.includes(wanted));
  hits = [...rows.keys()].filter((index) => isHit(rows[index]));
  hitSet = new Set(hits);
  hiddenHits = allRows.filter(isHit).length - hits.length;
}

/** It stays at the chosen row, or at the next one that is still shown. */
function filter() {
  const from = allRows.indexOf(rows[chosen]);
  const isShown = (row) => !row.chatter || chatter.checked;
  rows = allRows.filter(isShown);
  chosen = -1;
  byId('extent').style.height = `${rows.length * ROW_PX}px`;
  findHits();
  if (from >= 0) choose(rows.indexOf(allRows.slice(from).find(isShown) ?? rows.at(-1)));
  tellHits();
  window.onresize();
}

if (chatter) chatter.onchange = filter;
search.oninput = () => {
  findHits();
  chosen = -1;
  step(false);
  drawRows();
};
search.onkeydown = ({ key, shiftKey }) => {
  if (key === 'Enter') step(shiftKey);
};
byId('zoom-in').onclick = () => zoom(0.5);
byId('zoom-out').onclick = () => zoom(2);
byId('to-failure').onclick = () => choose(rows.indexOf(failure));
byId('to-failure').hidden = !failure;
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 0.8 : 1.25, timeAt(event.offsetX));
};
let dragged = false;
canvas.onpointerdown = () => void (dragged = false);
canvas.onpointermove = ({ buttons, movementX }) => {
  if (!buttons || !movementX) return;
  dragged = true;
  show(timeAt(MARGIN_PX - movementX), view.to - view.from);
};
canvas.onclick = ({ offsetX }) => {
  if (!dragged) choose(rows.findIndex(({ time }) => time >= timeAt(offsetX)));
};
list.onscroll = drawRows;
window.onresize = () => [drawChart, drawRows].forEach((draw) => draw());

byId('plain').remove();
byId('viewer').hidden = false;
document.body.style.setProperty('--lanes', lanes.length);
byId('heads').append(element('', 'time'), ...lanes.map(({ title }) => element('', title)));
filter();
choose(rows.indexOf(failure));

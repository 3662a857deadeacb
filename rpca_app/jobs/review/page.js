"use strict";
// Names reach the page only through textContent, so they stay text.
// Times are seconds since 1970. They are shown in the zone of the scan, whatever the browser's is.
const DAY = 86400;
const TICK_STEPS = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, ...[1, 2, 7, 28, 91, 364].map((days) => days * DAY)];
const TICK_PIXELS = 75;
const DATED_TICK_PIXELS = 115; // for a label with a year
const PAGE_LENGTH = 500; // items of a list that are laid out at a time
const VIDEO_ORDER = ["clip", "overlay", "panel", "input", "foreground", "background", "mask", "sparse"];
const byId = (id) => document.getElementById(id);
const { recordings, events, possible, lapses, leftOut, offsets } = JSON.parse(byId("data").textContent);
const cameras = [...new Set(recordings.map((recording) => recording.camera))];
const player = byId("player");
// Each list has its events, those that pass the filters in their order, and a way to turn to one of those.
const sure = { id: "events", kind: "event", all: events, shown: [], turnTo: null };
const doubtful = { id: "possible", kind: "possible", all: possible, shown: [], turnTo: null };
for (const list of [sure, doubtful]) for (const event of list.all) event.list = list;
let chosen = null;
let playing = null;
let preferred = null;
let markChosen = () => {};

// The clock

const offsetAt = (time) => (offsets.findLast(({ since }) => since <= time) ?? offsets[0])?.offset ?? 0;
// What the clock shows, counted as if it were UTC.
const reading = (time) => time + offsetAt(time);

// In the hour that a night has twice, there are two.
function timesOf(shows) {
  const times = [...new Set([shows - offsetAt(shows - DAY), shows - offsetAt(shows + DAY)])];
  const exact = times.filter((time) => reading(time) === shows);
  return exact.length ? exact : times.slice(0, 1);
}

// Words

const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
const iso = (seconds) => new Date(seconds * 1000).toISOString();
const hours = (seconds) => iso(seconds).slice(11, 19);
const zoneOf = (offset) => `UTC${offset < 0 ? "−" : "+"}${hours(Math.abs(offset)).slice(0, 5).replace(/^0|:00$/g, "")}`;
const timeOfDay = (time) => hours(reading(time)) + (timesOf(reading(Math.floor(time))).length > 1 ? ` ${zoneOf(offsetAt(time))}` : "");
const dayFormat = new Intl.DateTimeFormat("en-GB", { dateStyle: "full", timeZone: "UTC" });
const dayOf = (time) => (time === null ? "Time unknown" : dayFormat.format(reading(time) * 1000));
const length = (seconds) => (seconds < 60 ? `${Number(seconds.toFixed(1))} s` : hours(seconds).replace(/^00:/, ""));
const when = (event) => (event.time === null ? `${length(event.offset)} in` : timeOfDay(event.time));
const GUESSED = "time guessed from the file's date";
const isGuessed = (event) => recordings[event.recordings[0]].isGuessed;
const filesOf = (event) => event.recordings.map((place) => recordings[place].name).join(", ");

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addShape(parent, tag, attributes) {
  const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return shape;
}

// Lays out one page of a long list, with buttons for the others. Returns a function that turns to an item's page.
function paged(list, items, fill) {
  let first = null;
  function turnTo(place) {
    const wanted = place - (place % PAGE_LENGTH);
    if (wanted === first) return;
    first = wanted;
    const page = document.createDocumentFragment();
    const offer = (other, textContent) => {
      const onclick = () => {
        turnTo(other);
        list.scrollTop = 0;
        list.scrollIntoView();
      };
      add(add(page, list.matches("ul") ? "li" : "p", { className: "turn" }), "button", { textContent, onclick });
    };
    const [stop, left] = [first + PAGE_LENGTH, items.length - first - PAGE_LENGTH];
    if (first) offer(first - 1, `Show the ${PAGE_LENGTH} before these`);
    fill(page, items.slice(first, stop));
    if (left > 0) offer(stop, `Show the next ${Math.min(left, PAGE_LENGTH)} of ${left} more`);
    list.replaceChildren(page);
  }
  turnTo(0);
  return turnTo;
}

// The player

// `offset` counts from the input's first frame; an output may start later. Clips are played in turn.
function play(recording, offset, clips, wanted = preferred) {
  const names = VIDEO_ORDER.filter((name) => (name === "clip" ? clips.length : name in recording.videos));
  const name = names.includes(wanted) ? wanted : names[0];
  playing = { recording, offset, clips, name, names, part: 0 };
  byId("detail").hidden = false;
  byId("notice").textContent = name ? "" : adviceOn(recording);
  const picture = recording.preview ?? (name ? null : (chosen?.thumbnail ?? recording.overview));
  byId("preview").hidden = !picture;
  if (picture) byId("preview").src = picture;
  byId("videos").replaceChildren();
  for (const other of names.length > 1 ? names : []) {
    const onclick = () => play(recording, offset, clips, (preferred = other));
    add(byId("videos"), "button", { textContent: other, onclick }).setAttribute("aria-pressed", other === name);
  }
  player.hidden = !name;
  if (!name) return player.pause();
  const [address, start] = name === "clip" ? [clips[0], offset] : recording.videos[name];
  startAt(address, Math.max(0, offset - start));
}

// Clips are made of events alone, so no option helps with a whole recording.
function adviceOn(recording) {
  if (recording.isLive) return chosen ? "No clip of this was kept." : "Of a live camera, only the events are kept.";
  const advice = `Open ${recording.name} in a video player`;
  if (!chosen) return `A browser cannot play this recording. ${advice}.`;
  if (possible.includes(chosen)) return `This possible event has no clip. ${advice}, ${length(chosen.offset)} in.`;
  return `There is no clip of this that a browser plays. ${advice}, ${length(chosen.offset)} in, or run again with --clips --pad 2 --thumbnails.`;
}

function startAt(address, seconds) {
  player.src = address;
  player.onloadedmetadata = () => {
    if (!player.videoWidth) return playAnother(); // only its sound could be decoded
    player.currentTime = seconds + 0.001;
    if (!byId("detail").hidden) player.play().catch(() => {});
  };
}

// The input may have moved, or be in a codec that browsers lack: go on to the next video.
function playAnother() {
  const { recording, offset, clips, name, names } = playing;
  const next = names[names.indexOf(name) + 1];
  if (next) play(recording, offset, clips, next);
  byId("notice").textContent = `The ${name} video is missing or cannot be played in this browser.`;
}

player.onerror = playAnother;
player.onended = () => {
  if (playing.name === "clip" && ++playing.part < playing.clips.length) startAt(playing.clips[playing.part], 0);
};

function setChosen(event) {
  chosen?.card.removeAttribute("aria-current");
  chosen = event;
  chosen?.card.setAttribute("aria-current", "true");
  markChosen();
}

function choose(event) {
  const { shown, turnTo } = event.list;
  turnTo(shown.indexOf(event));
  setChosen(event);
  byId("title").textContent = `${when(event)} · ${event.camera}`;
  byId("origin").textContent = [`${shown.indexOf(event) + 1} of ${shown.length}`, filesOf(event), isGuessed(event) && GUESSED].filter(Boolean).join(" · ");
  play(recordings[event.recordings[0]], event.offset, event.clips);
  event.card.focus({ preventScroll: true });
  event.card.scrollIntoView({ block: "nearest" });
}

function chooseRecording(recording) {
  setChosen(null);
  byId("title").textContent = recording.name;
  byId("origin").textContent = "";
  play(recording, recording.start, []);
}

function step(by) {
  const { shown } = chosen?.list ?? (sure.shown.length ? sure : doubtful);
  const place = shown.indexOf(chosen);
  const event = shown[place < 0 ? 0 : place + by];
  if (event) choose(event);
}

function closePlayer() {
  player.pause();
  byId("detail").hidden = true;
}

// The lists

const isByTime = () => ["oldest", "newest"].includes(byId("order").value);
const dateOf = (time) => iso(reading(time)).slice(0, 10);

function makeCard(event) {
  const card = Object.assign(document.createElement("button"), { className: `card ${event.list.kind}`, onclick: () => choose(event) });
  const recording = recordings[event.recordings[0]];
  const picture = event.thumbnail ?? recording.overview ?? recording.preview;
  if (picture) add(card, "img", { loading: "lazy", src: picture, alt: "" });
  add(card, "span", { textContent: `${when(event)} · ${event.camera}` });
  const sureness = event.confidence && `${Math.min(99, Math.round(100 * event.confidence))}% sure`;
  const facts = [length(event.duration), event.objects && count(event.objects, "object"), sureness];
  if (event.time !== null) add(card, "span", { className: "facts date", textContent: dateOf(event.time) });
  add(card, "span", { className: "facts", textContent: facts.filter(Boolean).join(", ") });
  add(card, "span", { className: "facts", textContent: event.recordings.map((place) => recordings[place].name.split("/").at(-1)).join(", ") });
  if (isGuessed(event)) add(card, "span", { className: "facts warning", textContent: GUESSED });
  return card;
}

// In the order of time, each day has a heading. In any other, each card shows its date.
function listEvents(list) {
  byId(list.id).classList.toggle("by-time", isByTime());
  list.turnTo = paged(byId(list.id), list.shown, (grid, some) => {
    let heading = null;
    for (const event of some) {
      const day = event.time === null ? "unknown" : Math.floor(reading(event.time) / DAY);
      if (isByTime() && day !== heading) add(grid, "h2", { textContent: dayOf(event.time) });
      heading = day;
      grid.append((event.card ??= makeCard(event)));
    }
  });
}

function addRecording(list, recording) {
  const item = add(list, "li");
  const button = add(item, "button", { onclick: () => chooseRecording(recording) });
  const picture = recording.overview ?? recording.preview;
  if (picture) add(button, "img", { loading: "lazy", src: picture, alt: "" });
  const time = recording.time === null ? "time unknown" : `${dateOf(recording.time)} ${timeOfDay(recording.time)}`;
  const facts = [time, recording.isGuessed && GUESSED, `${length(recording.duration)} long`, count(recording.events, "event")];
  add(add(button, "span", { textContent: recording.name }), "span", { className: "facts", textContent: facts.filter(Boolean).join(", ") });
  for (const warning of recording.warnings) add(item, "p", { className: "warning", textContent: warning });
}

function listRecordings(wanted) {
  paged(byId("recordings"), byId("files").open ? wanted : [], (list, some) => some.forEach((each) => addRecording(list, each)));
  byId("files-title").textContent = count(wanted.length, "recording");
}

function listProblems() {
  const problems = [];
  const say = (className, textContent) => problems.push({ className, textContent });
  for (const { kind, sentence } of lapses) say(kind === "gap" ? "warning" : "outage", sentence);
  for (const status of ["failed", "waiting"]) {
    for (const { name, reason } of recordings.filter((recording) => recording.status === status)) {
      say(status, `${status === "failed" ? "Failed" : "Not scanned yet"}: ${name} ${reason}`);
    }
  }
  for (const { name, warnings } of recordings) for (const warning of warnings ?? []) say("warning", `${name}: ${warning}`);
  if (leftOut) say("facts", `Left out by --since and --until, but kept: ${count(leftOut, "event")}`);
  paged(byId("problems"), problems, (list, some) => some.forEach((problem) => add(list, "li", problem)));
}

// The timelines

// Items that lie closer than can be seen are drawn as one.
function spansOf(items, leastGap) {
  const spans = [];
  for (const { time, duration } of [...items].sort((a, b) => a.time - b.time)) {
    const last = spans.at(-1);
    if (last && time - last[1] < leastGap) last[1] = Math.max(last[1], time + duration);
    else spans.push([time, time + duration]);
  }
  return spans;
}

function drawTimelines(wanted, from, to) {
  const timed = wanted.filter((recording) => recording.time !== null);
  const drawn = [...timed, ...sure.shown.filter((event) => event.time !== null)]; // pictures' events may lie days apart
  const start = Math.max(from, drawn.reduce((least, { time }) => Math.min(least, time), Infinity));
  const end = Math.min(to, drawn.reduce((most, { time, duration }) => Math.max(most, time + duration), -Infinity));
  const board = byId("timelines");
  const marks = new Map();
  const hairline = (end - start) / (4 * screen.width);
  const boxes = (items) => spansOf(items, hairline).map(([from, to]) => `M${from - start} 0H${to - start}v1H${from - start}z`).join("");
  markChosen = () => marks.forEach((mark, camera) => {
    mark.setAttribute("d", chosen?.camera === camera && chosen.time !== null ? boxes([chosen]) : "");
  });
  board.replaceChildren();
  board.hidden = !timed.length;
  if (board.hidden) return;
  for (const camera of cameras.filter((camera) => timed.some((recording) => recording.camera === camera))) {
    const own = (items) => items.filter((item) => item.camera === camera && item.time !== null);
    const ownEvents = own(sure.shown);
    add(board, "span", { textContent: camera });
    const frame = { viewBox: `0 0 ${end - start} 1`, preserveAspectRatio: "none", role: "img" };
    const line = addShape(board, "svg", { ...frame, "aria-label": count(ownEvents.length, "event") });
    addShape(line, "path", { class: "recorded", d: boxes(own(timed)) });
    const outages = lapses.filter((each) => each.camera === camera && each.kind !== "gap").flatMap(({ spans }) => spans);
    addShape(line, "path", { class: "unseen", d: boxes(outages.map(([time, end]) => ({ time, duration: end - time }))) });
    addShape(line, "path", { class: "marks", d: boxes(ownEvents) });
    marks.set(camera, addShape(line, "path", { class: "mark" }));
    line.onclick = (click) => {
      const box = line.getBoundingClientRect();
      const time = start + ((end - start) * (click.clientX - box.left)) / box.width;
      const distance = (event) => Math.max(event.time - time, time - event.time - event.duration);
      if (ownEvents.length) choose(ownEvents.reduce((a, b) => (distance(b) < distance(a) ? b : a)));
    };
  }
  drawAxis(add(board, "div", { className: "axis facts" }), start, end);
  markChosen();
}

function drawAxis(axis, start, end) {
  const [firstYear, lastYear] = [start, end].map((time) => iso(reading(time)).slice(0, 4));
  const spansYears = firstYear !== lastYear;
  const room = ((end - start) * (spansYears ? DATED_TICK_PIXELS : TICK_PIXELS)) / axis.clientWidth;
  const tick = TICK_STEPS.find((seconds) => seconds >= room) ?? Math.ceil(room / TICK_STEPS.at(-1)) * TICK_STEPS.at(-1);
  // Between two changes of the clocks, the ticks lie at round readings.
  let last = -Infinity;
  offsets.forEach(({ since, offset }, place) => {
    const stop = Math.min(offsets[place + 1]?.since ?? Infinity, end - 0.7 * room);
    for (let shows = Math.ceil((Math.max(start, since) + offset) / tick) * tick; shows - offset < stop; shows += tick) {
      if (shows - offset - last < 0.7 * room) continue;
      last = shows - offset;
      const textContent = shows % DAY ? hours(shows).slice(0, tick < 60 ? 8 : 5) : new Date(shows * 1000).toUTCString().slice(5, spansYears ? 16 : 11);
      add(axis, "span", { textContent }).style.left = `${(100 * (last - start)) / (end - start)}%`;
    }
  });
}

// The filters

function filters() {
  const [camera, search] = [byId("camera").value, byId("search").value.toLowerCase()];
  const moments = (id, otherwise) => (byId(id).value ? timesOf(Date.parse(`${byId(id).value}Z`) / 1000) : [otherwise]);
  const [from, to] = [Math.min(...moments("from", -Infinity)), Math.max(...moments("to", Infinity))];
  const anyTime = !byId("from").value && !byId("to").value;
  const matches = (item, name) =>
    (!camera || item.camera === camera) &&
    name.toLowerCase().includes(search) &&
    (item.time === null ? anyTime : item.time + item.duration > from && item.time < to);
  const wanted = recordings.filter((recording) => recording.status === "done" && matches(recording, recording.name));
  return { from, to, matches, wanted };
}

function redraw() {
  const { from, to, wanted } = filters();
  drawTimelines(wanted, from, to);
}

// `found` is in the order of time, with the events of unknown time last.
function ordered(found) {
  const order = byId("order").value;
  if (!isByTime()) return found.sort((a, b) => (b[order] ?? 0) - (a[order] ?? 0));
  const timed = found.filter((event) => event.time !== null);
  return order === "newest" ? [...timed.reverse(), ...found.slice(timed.length)] : found;
}

function refresh() {
  const { matches, wanted } = filters();
  for (const list of [sure, doubtful]) {
    list.shown = ordered(list.all.filter((event) => matches(event, filesOf(event))));
    listEvents(list);
  }
  const tally = ({ shown, all }, noun) => (shown.length < all.length ? `${shown.length} of ` : "") + count(all.length, noun);
  byId("totals").textContent = tally(sure, "event") + (possible.length ? `, and ${possible.length} possible` : "");
  byId("doubts-title").textContent = tally(doubtful, "possible event");
  const none = lapses.length ? "No event was found in the time that was seen." : "No event was found.";
  byId("nothing").textContent = sure.shown.length ? "" : events.length ? "No event matches." : none;
  const failed = recordings.filter((recording) => recording.status === "failed").length;
  const textContent = `${count(cameras.length, "camera")}, ${count(recordings.length, "recording")}${failed ? `, ${failed} failed` : ""}`;
  add(byId("totals"), "span", { className: "facts", textContent });
  listRecordings(wanted);
  redraw();
}

byId("filters").onchange = byId("search").oninput = refresh;
byId("filters").onsubmit = () => false;
byId("files").ontoggle = () => listRecordings(filters().wanted);
byId("clear").onclick = () => {
  for (const id of ["camera", "from", "to", "search"]) byId(id).value = "";
  refresh();
};
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("close").onclick = closePlayer;
addEventListener("keydown", (press) => {
  const action = { ArrowLeft: () => step(-1), ArrowRight: () => step(1), Escape: closePlayer }[press.key];
  if (!action || press.target.matches("input") || press.altKey || press.ctrlKey || press.metaKey) return;
  press.preventDefault();
  press.stopPropagation();
  action();
}, true);

for (const camera of cameras) add(byId("camera"), "option", { value: camera, textContent: camera });
// A folder of many nights opens on the latest.
const times = events.map((event) => event.time).filter((time) => time !== null);
if (times.at(-1) - times[0] > DAY) byId("order").value = "newest";
byId("files").open = !events.length;
byId("doubts").hidden = !possible.length;
listProblems();
refresh();
new ResizeObserver(redraw).observe(byId("timelines"));

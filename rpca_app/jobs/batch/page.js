"use strict";
// Names reach the page only through textContent, so they stay text.
const PAGE_SIZE = 100;
const VIDEO_ORDER = ["overlay", "panel", "input", "foreground", "background", "mask", "sparse"];
const FILTERS = {
  all: () => true,
  active: (clip) => clip.events.length > 0,
  quiet: (clip) => !clip.error && clip.events.length === 0,
  failed: (clip) => Boolean(clip.error),
};
const byId = (id) => document.getElementById(id);
const clips = JSON.parse(byId("data").textContent);
const player = byId("player");
let shown = PAGE_SIZE;
let current = null;
let preferred = null;

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

function clock(seconds) {
  const text = new Date(Math.round(seconds * 10) * 100).toISOString().slice(11, 21);
  return seconds < 3600 ? text.slice(3) : text;
}

// `time` counts from the input's first frame; an output may start later.
function open(clip, time, playing, wanted = preferred) {
  const names = VIDEO_ORDER.filter((name) => name in clip.videos);
  const name = names.includes(wanted) ? wanted : names[0];
  current = { clip, time, playing, name, names };
  byId("detail").hidden = false;
  byId("title").textContent = clip.name;
  byId("preview").src = clip.preview;
  byId("notice").textContent = name ? "" : "Only mp4 results play here.";
  byId("videos").replaceChildren();
  player.hidden = !name;
  for (const other of clips) other.card?.classList.toggle("chosen", other === clip);
  if (!name) return player.pause();

  const [address, start] = clip.videos[name];
  for (const other of names) {
    const onclick = () => open(clip, start + player.currentTime, !player.paused, (preferred = other));
    add(byId("videos"), "button", { textContent: other, onclick }).setAttribute("aria-pressed", other === name);
  }
  if (player.getAttribute("src") !== address) player.src = address;
  player.currentTime = Math.max(0, time - start) + 0.001;
  if (playing) player.play().catch(() => {});
}

// The input may have moved, or be in a codec that browsers lack: go on to the next video.
player.onerror = () => {
  const { clip, time, playing, name, names } = current;
  const next = names[names.indexOf(name) + 1];
  if (next) open(clip, time, playing, next);
  byId("notice").textContent = `The ${name} video is missing or cannot be played in this browser.`;
};

function timeline(clip) {
  const shape = (parent, tag, attributes) => {
    const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const frame = { viewBox: `0 0 ${clip.duration} 1`, preserveAspectRatio: "none", role: "img", "aria-label": "Activity" };
  const svg = shape(document.createDocumentFragment(), "svg", frame);
  const top = Math.max(...clip.peaks, 0.01);
  const steps = clip.peaks.map((peak) => `V${0.85 * (1 - peak / top)}h${clip.step}`);
  shape(svg, "path", { class: "activity", d: `M0 0.85${steps.join("")}V0.85Z` });
  for (const [start, end] of clip.events) {
    shape(svg, "rect", { class: "stretch", x: start - clip.start, y: 0.9, width: end - start, height: 0.1 });
  }
  svg.onclick = (click) => {
    const box = svg.getBoundingClientRect();
    open(clip, clip.start + (clip.duration * (click.clientX - box.left)) / box.width, true);
  };
  return svg;
}

function card(clip) {
  const item = document.createElement("li");
  if (!clip.error) {
    const onclick = () => open(clip, clip.start, false);
    add(item, "img", { className: "thumbnail", loading: "lazy", src: clip.preview, alt: "Preview", onclick });
  }
  const body = add(item, "div");
  add(body, "h3", { textContent: clip.name });
  if (clip.error) {
    add(body, "p", { className: "error", textContent: clip.error });
    return item;
  }
  const activity = clip.events.length ? `${count(clip.events.length, "event")}, ${clock(clip.active)} active` : "no activity";
  add(body, "p", { className: "facts", textContent: `${clock(clip.duration)} long, ${activity}` });
  for (const warning of clip.warnings) add(body, "p", { className: "warning", textContent: warning });
  body.append(timeline(clip));
  const buttons = add(body, "div", { className: "buttons" });
  for (const [start, end] of clip.events) {
    const textContent = `▶ ${clock(start)} – ${clock(end)}`;
    add(buttons, "button", { className: "event", textContent, onclick: () => open(clip, start, true) });
  }
  return item;
}

function list() {
  const search = byId("search").value.toLowerCase();
  const found = clips.filter((clip) => FILTERS[byId("show").value](clip) && clip.name.toLowerCase().includes(search));
  if (byId("order").value === "activity") found.sort((a, b) => b.active - a.active);
  byId("clips").replaceChildren(...found.slice(0, shown).map((clip) => (clip.card ??= card(clip))));
  if (!found.length) add(byId("clips"), "li", { textContent: "No clip matches." });
  byId("more").hidden = found.length <= shown;
  return found;
}

for (const id of ["search", "show", "order"]) {
  byId(id)[id === "search" ? "oninput" : "onchange"] = () => {
    shown = PAGE_SIZE;
    list();
  };
}
byId("more").onclick = () => {
  shown += PAGE_SIZE;
  list();
};
const tally = (name) => clips.filter(FILTERS[name]).length;
byId("totals").textContent = `${count(clips.length, "clip")}: ${tally("active")} with activity, ${tally("failed")} failed`;
const first = list().find((clip) => !clip.error);
if (first) open(first, first.events[0]?.[0] ?? first.start, false);

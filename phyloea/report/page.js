"use strict";
const byId = (id) => document.getElementById(id);
const pane = byId("pane");
const overview = byId("overview");
const { height } = pane.querySelector("svg").viewBox.baseVal;
const names = [...byId("names").children];
const place = (name, axis) => Number(name.getAttribute(axis));
const width = names.reduce((most, name) => Math.max(most, place(name, "x")), 0);

// A search ignores case and accents, and takes an underscore for a space.
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").replaceAll("_", " ").toLowerCase();
const folded = names.map((name) => fold(name.textContent));
let hits = [];
let current = 0;

function centre(y) {
  pane.scrollTop = y - pane.clientHeight / 2;
}

function visit(step) {
  hits[current]?.classList.remove("current");
  if (!hits.length) return;
  current = (current + step + hits.length) % hits.length;
  const name = hits[current];
  name.classList.add("current");
  byId("found").value = `${current + 1} of ${hits.length}`;
  centre(place(name, "y"));
  const box = name.getBBox();
  pane.scrollLeft = Math.min(box.x - 10, box.x + box.width + 10 - pane.clientWidth);
}

function search() {
  const wanted = fold(byId("search").value.trim());
  hits.forEach((name) => name.classList.remove("hit", "current"));
  hits = wanted ? names.filter((_, row) => folded[row].includes(wanted)) : [];
  hits.forEach((name) => name.classList.add("hit"));
  byId("marks").setAttribute("d", hits.map((name) => `M0 ${place(name, "y")}H${width}`).join(""));
  byId("found").value = wanted ? "No match" : `${names.length.toLocaleString("en")} taxa`;
  byId("previous").disabled = byId("next").disabled = hits.length < 2;
  current = 0;
  visit(0);
}

function showWindow() {
  byId("viewer").classList.toggle("long", height > pane.clientHeight);
  byId("window").setAttribute("y", pane.scrollTop);
  byId("window").setAttribute("height", pane.clientHeight);
}

function jump(event) {
  const box = overview.getBoundingClientRect();
  if (event.buttons === 1) centre(((event.clientY - box.top) / box.height) * height);
}

overview.setAttribute("viewBox", `0 0 ${width} ${height}`);
overview.addEventListener("pointerdown", jump);
overview.addEventListener("pointermove", jump);
pane.addEventListener("scroll", showWindow);
addEventListener("resize", showWindow);
byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", (event) => {
  if (event.key === "Enter") visit(event.shiftKey ? -1 : 1);
});
byId("previous").addEventListener("click", () => visit(-1));
byId("next").addEventListener("click", () => visit(1));
byId("show-supports").addEventListener("change", (event) => {
  byId("supports").style.display = event.target.checked ? "" : "none";
});
if (!byId("supports").childElementCount) byId("show-supports").parentElement.remove();
search();
showWindow();

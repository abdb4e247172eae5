const rows = [...document.querySelectorAll("#recordings tbody tr")];
const hours = [...document.querySelectorAll("#hours button")];
const hideQuiet = document.querySelector("#hide-quiet");
let chosen = null;

function update() {
  const inHour = chosen && new Set(chosen.dataset.rows.split(" ").map(Number));
  rows.forEach((row, number) => {
    const isQuiet = row.classList.contains("quiet");
    row.hidden = Boolean(inHour && !inHour.has(number)) || (hideQuiet.checked && isQuiet);
  });
  for (const hour of hours) hour.setAttribute("aria-pressed", hour === chosen);
  const shown = rows.filter((row) => !row.hidden).length;
  document.querySelector("#shown").textContent = shown < rows.length ? `${shown} of ${rows.length}` : "";
}

for (const hour of hours) {
  hour.addEventListener("click", () => {
    chosen = hour === chosen ? null : hour;
    update();
  });
}
hideQuiet.addEventListener("change", update);
update();

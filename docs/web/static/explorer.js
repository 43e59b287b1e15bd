// The sliders of notebook 18 on the web. explorer_data.py writes EXPLORER and describes its numbers.
"use strict";

(() => {
  const LABELS = {
    bob: { text: "Bob", unit: "°" },
    eve: { text: "Moving Eve", unit: "°" },
    Nt: { text: "Antennas", unit: "" },
    power_dB: { text: "Power", unit: " dB" },
    epsilon: { text: "Radius ε", unit: "" },
  };
  const MARGIN = { left: 26, right: 9, top: 6, bottom: 18 }; // pixels around the axes
  const DB_RANGE = 50; // the height of the axes
  const DB_ABOVE_POWER = 12; // the array gain of 8 antennas is at most 9 dB
  const ANGLE_STEP = 0.5; // degrees

  const root = document.querySelector(".explorer");
  const values = { ...EXPLORER.start };
  const tables = new Map();

  const withMinus = (number) => String(number).replace("-", "−");

  /** Return all the numbers for Nt antennas. They are decoded on first use. */
  function table(Nt) {
    if (!tables.has(Nt)) {
      const bytes = Uint8Array.from(atob(EXPLORER.tables[Nt]), (letter) => letter.charCodeAt(0));
      tables.set(Nt, new Float32Array(bytes.buffer));
    }
    return tables.get(Nt);
  }

  /** Return the rate and the two patterns of one design, at the sliders' positions. */
  function lookUp(designIndex) {
    let scenarioIndex = 0;
    for (const [name, choices] of Object.entries(EXPLORER.sliders)) {
      if (name !== "Nt") {
        scenarioIndex = scenarioIndex * choices.length + choices.indexOf(values[name]);
      }
    }
    const patternLength = 2 * values.Nt - 1;
    const rowLength = 1 + 2 * patternLength;
    const start = (scenarioIndex * EXPLORER.designs.length + designIndex) * rowLength;
    const row = table(values.Nt).subarray(start, start + rowLength);
    return {
      rate: row[0],
      signal: row.subarray(1, 1 + patternLength),
      noise: row.subarray(1 + patternLength),
    };
  }

  /** Return the power in one direction, in dB. */
  function decibels(pattern, degrees) {
    const u = Math.PI * Math.sin((degrees * Math.PI) / 180);
    let power = pattern[0];
    for (let d = 1; d < values.Nt; d++) {
      power += 2 * (pattern[2 * d - 1] * Math.cos(d * u) - pattern[2 * d] * Math.sin(d * u));
    }
    return 10 * Math.log10(Math.max(power, 1e-12));
  }

  /** Return the SVG of the grid and its labels, in a frame of the given size. */
  function grid(width, height, x, y, top) {
    let svg = "";
    const angleStep = width < 250 ? 45 : 30;
    for (let angle = -90; angle <= 90; angle += angleStep) {
      svg += `<path class="grid" d="M${x(angle)} 0V${height}"/>`;
      svg += `<text x="${x(angle)}" y="${height + 13}" text-anchor="middle">${withMinus(angle)}</text>`;
    }
    for (let dB = 10 * Math.floor(top / 10); dB >= top - DB_RANGE; dB -= 10) {
      svg += `<path class="grid" d="M0 ${y(dB)}H${width}"/>`;
      svg += `<text x="-4" y="${y(dB) + 4}" text-anchor="end">${withMinus(dB)}</text>`;
    }
    return svg;
  }

  /** Draw one design. One unit of the SVG is one pixel, so the labels are legible on a phone. */
  function drawPanel(panel, designIndex) {
    const design = lookUp(designIndex);
    panel.querySelector("output").textContent = `${design.rate.toFixed(2)} bit`;

    const svg = panel.querySelector("svg");
    const width = svg.clientWidth - MARGIN.left - MARGIN.right;
    const height = svg.clientHeight - MARGIN.top - MARGIN.bottom;
    const top = values.power_dB + DB_ABOVE_POWER;
    const x = (degrees) => ((degrees + 90) / 180) * width;
    const y = (dB) => ((top - dB) / DB_RANGE) * height;

    let lines = `<path class="bob" d="M${x(values.bob)} 0V${height}"/>`;
    for (const eve of [...EXPLORER.fixedEves, values.eve]) {
      lines += `<path class="eve" d="M${x(eve)} 0V${height}"/>`;
    }
    for (const kind of ["signal", "noise"]) {
      const points = [];
      for (let angle = -90; angle <= 90; angle += ANGLE_STEP) {
        points.push(`${x(angle).toFixed(2)},${y(decibels(design[kind], angle)).toFixed(2)}`);
      }
      lines += `<polyline class="${kind}" points="${points.join(" ")}"/>`;
    }
    // The inner <svg> cuts off the parts of the curves that lie below the axes.
    svg.innerHTML = `<g transform="translate(${MARGIN.left} ${MARGIN.top})">
      ${grid(width, height, x, y, top)}
      <svg width="${width}" height="${height}">${lines}</svg>
      <rect width="${width}" height="${height}"/></g>`;
  }

  function draw() {
    root.querySelectorAll("figure").forEach(drawPanel);
  }

  function addSlider(name, { text, unit }) {
    const choices = EXPLORER.sliders[name];
    const label = document.createElement("label");
    label.innerHTML = `<span>${text}</span>
      <input type="range" name="${name}" aria-label="${text}" min="0" max="${choices.length - 1}">
      <span class="value" aria-hidden="true"></span>`;
    const input = label.querySelector("input");

    function showValue() {
      const shown = withMinus(values[name]) + unit;
      label.querySelector(".value").textContent = shown;
      input.setAttribute("aria-valuetext", shown);
    }

    input.value = choices.indexOf(values[name]);
    input.addEventListener("input", () => {
      values[name] = choices[input.value];
      showValue();
      draw();
    });
    showValue();
    root.querySelector(".explorer-sliders").append(label);
  }

  function addPanel(name) {
    const panel = document.createElement("figure");
    panel.innerHTML = `<figcaption>${name}: <output></output></figcaption>
      <svg role="img" aria-label="The beam patterns of the design: ${name}"></svg>`;
    root.querySelector(".explorer-panels").append(panel);
  }

  for (const [name, label] of Object.entries(LABELS)) {
    addSlider(name, label);
  }
  EXPLORER.designs.forEach(addPanel);
  const fixedEves = EXPLORER.fixedEves.map((angle) => `${withMinus(angle)}°`);
  root.querySelector(".explorer-fixed").textContent = new Intl.ListFormat("en-GB").format(fixedEves);
  draw();
  window.addEventListener("resize", draw);
})();

// The nodes' colours. Viridis and Okabe and Ito's palette both suit colour-blind readers, and
// roles and states also differ in shape.
"use strict";

const VIRIDIS = ["#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"];
const ROLE_COLOURS = ["#0072b2", "#e69f00", "#009e73"];
const CELL_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#332288", "#999933", "#8a93a3"];
const ROLE_MARKS = [["circle", "●"], ["square", "■"], ["triangle", "▲"]];
const CHANGE_MARKS = {
  raise: ["triangle", "#d55e00", "△"],
  new: ["diamond", "#009e73", "◇"],
  gateway: ["star", "#cc79a7", "☆"],
  move: ["plus", "#e69f00", "+"],
  lower: ["inverted_triangle", "#0072b2", "▽"],
  role: ["square", "#56b4e9", "□"],
};
const [INK, GREY, VERMILION, PURPLE, BLUE] = ["#1f2430", "#8a93a3", "#d55e00", "#cc79a7", "#0072b2"];

// Gives each node's colour, and for a scale of numbers, what its ends stand for.
function colourScale(name, network) {
  const { nodes, unit } = network.plan;
  if (name === "role") return { of: (node) => ROLE_COLOURS[nodes.role[node]] };
  if (name === "gateway") return { of: (node) => CELL_COLOURS[nodes.gateway[node]], cells: true };
  const inDbm = name === "power" && nodes.dbm;
  const values = name === "hops" ? network.hops ?? [] : name === "reach" ? nodes.reach : inDbm || nodes.power;
  const known = values.filter((value) => value !== null);
  const low = known.reduce((one, other) => Math.min(one, other), known[0] ?? 0);
  const high = known.reduce((one, other) => Math.max(one, other), low);
  // A few loud nodes would otherwise leave all the rest in one colour.
  const curve = name === "power" && !inDbm && high > 5 * low ? 0.5 : 1;
  const step = (value) => Math.round((VIRIDIS.length - 1) * ((value - low) / (high - low || 1)) ** curve);
  return {
    of: (node) => (values[node] == null ? "#ffffff" : VIRIDIS[step(values[node])]),
    ends: [low, high],
    unit: { hops: "hops", reach: "% reach" }[name] ?? (inDbm ? "dBm" : unit),
  };
}

// The plan as a graph: who hears whom, routes to a gateway, and who is cut off by an outage.
// Nodes are numbers. Leaves never forward, and gateways are all wired to each other.
"use strict";

const [RELAY, GATEWAY, LEAF] = [0, 1, 2];

class Network {
  constructor(plan) {
    const { tail, head } = plan.arcs;
    this.plan = plan;
    this.size = plan.planned;
    this.role = plan.nodes.role;
    this.leaving = Array.from({ length: this.size }, () => []);
    this.entering = Array.from({ length: this.size }, () => []);
    tail.forEach((node, arc) => {
      this.leaving[node].push(arc);
      this.entering[head[arc]].push(arc);
    });
    this.reverse = this.findReverses();
    this.gateways = this.nodesWhere((node) => this.role[node] === GATEWAY);
    this.switchOff(new Set());
  }

  nodesWhere(holds) {
    return [...Array(this.size).keys()].filter(holds);
  }

  // Each arc's reverse, or -1 if that does not work.
  findReverses() {
    const { tail, head } = this.plan.arcs;
    const reverse = new Int32Array(tail.length).fill(-1);
    const arcFrom = new Int32Array(this.size).fill(-1);
    for (let node = 0; node < this.size; node++) {
      for (const arc of this.entering[node]) arcFrom[tail[arc]] = arc;
      for (const arc of this.leaving[node]) reverse[arc] = arcFrom[head[arc]];
      for (const arc of this.entering[node]) arcFrom[tail[arc]] = -1;
    }
    return reverse;
  }

  // The nodes that are on, and that this one reaches (or is reached by) over a link that counts.
  neighbours(node, forwards) {
    const { tail, head } = this.plan.arcs;
    return (forwards ? this.leaving : this.entering)[node]
      .filter((arc) => this.plan.oneWayLinks || this.reverse[arc] >= 0)
      .map((arc) => (forwards ? head : tail)[arc])
      .filter((other) => !this.off.has(other));
  }

  // Breadth-first search. A depth of -1 is a node that is not reached.
  search(roots, forwards) {
    const depth = new Int32Array(this.size).fill(-1);
    const parent = new Int32Array(this.size).fill(-1);
    const queue = [...roots];
    for (const root of roots) depth[root] = 0;
    for (const node of queue) {
      if (this.role[node] === LEAF) continue;
      for (const other of this.neighbours(node, forwards)) {
        if (depth[other] >= 0) continue;
        [depth[other], parent[other]] = [depth[node] + 1, node];
        queue.push(other);
      }
    }
    return { depth, parent };
  }

  // The largest strongly connected set of the relays that are on, by Kosaraju's algorithm.
  largestGroup() {
    const seen = new Uint8Array(this.size);
    const isNew = (node) => !seen[node] && this.role[node] !== LEAF && !this.off.has(node);
    const inFinishingOrder = (root, forwards) => {
      const [finished, stack] = [[], [root]];
      while (stack.length) {
        const node = stack.pop();
        if (node < 0) finished.push(~node);
        if (node < 0 || !isNew(node)) continue;
        seen[node] = 1;
        stack.push(~node);
        for (const other of this.neighbours(node, forwards)) stack.push(other);
      }
      return finished;
    };
    const order = this.nodesWhere(isNew).flatMap((node) => inFinishingOrder(node, true));
    seen.fill(0);
    const groups = order.reverse().map((node) => inFinishingOrder(node, false));
    return groups.reduce((best, group) => (group.length > best.length ? group : best), []);
  }

  // A node is cut off unless it reaches the gateways, and they reach it. With no gateway left on,
  // the largest group stands in for them.
  switchOff(off) {
    this.off = off;
    this.liveGateways = this.gateways.filter((node) => !off.has(node));
    [this.cutOff, this.tooFar] = [new Set(), new Set()];
    [this.nextHop, this.hops] = [this.plan.nextHop, this.plan.nodes.hops];
    if (!off.size) return;
    const roots = this.liveGateways.length ? this.liveGateways : this.largestGroup();
    const [inward, outward] = [this.search(roots, false), this.search(roots, true)];
    const apart = (node) => Math.min(inward.depth[node], outward.depth[node]) < 0;
    this.cutOff = new Set(this.nodesWhere((node) => apart(node) && !off.has(node)));
    [this.nextHop, this.hops] = [null, null];
    if (!this.liveGateways.length) return;
    this.nextHop = inward.parent;
    this.hops = Array.from(inward.depth, (depth) => (depth < 0 ? null : depth));
    this.tooFar = new Set(this.nodesWhere((node) => this.hops[node] > (this.plan.maxHops ?? Infinity)));
  }

  // From the node to its nearest gateway, by the fewest hops. Empty if there is no way.
  route(node) {
    if (!this.nextHop || node >= this.size) return [];
    const route = [node];
    while (this.nextHop[route.at(-1)] >= 0) route.push(this.nextHop[route.at(-1)]);
    return this.role[route.at(-1)] === GATEWAY && !this.off.has(node) ? route : [];
  }

  // For each node with which it has a link: the arc there and the arc back, or -1.
  links(node) {
    if (node >= this.size) return [];
    const { tail, head } = this.plan.arcs;
    const heard = this.entering[node].filter((arc) => this.reverse[arc] < 0);
    return [
      ...this.leaving[node].map((arc) => ({ other: head[arc], out: arc, back: this.reverse[arc] })),
      ...heard.map((arc) => ({ other: tail[arc], out: -1, back: arc })),
    ];
  }
}

"""The tuned values that shape a run, each with its reason. A test may replace any of them.

They were chosen on the reference networks. A value that belongs to one compiled loop alone stands
beside that loop instead, because Numba folds it into the code.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple


class Pace(NamedTuple):
    """How an LP is best given its time. Each share is of the time that is left."""

    steps: int  # of PDHG in a round, between two rounds of separation and pricing
    fine_share: float  # the share in which the LP is solved finely; after it, roughly will do
    most: float  # the share after which it is left as it is
    waves: tuple[int, ...]  # the rounds of each wave of dives: an answer soon, better ones later
    diving: float  # the share, at most, for one wave
    pricing_rounds: int  # rounds, at most, between two pricings of the whole problem
    seconds_per_node: float  # on two cores: with less time than this, the LP gives no answer
    tightening: float = 0.0  # the share, at most, in which it goes on after the first wave


@dataclass(frozen=True, kw_only=True)
class Tuning:
    # Which stages run.
    simplex_nodes: int = 500  # up to here the simplex method proves sooner than dives do
    branching_nodes: int = 6_000  # a proof lists every arc, which limits the nodes
    branching_arcs: int = 25_000_000  # and the arcs, at 20 bytes each
    provable_gap: float = 6.0  # in mean powers: branching has not been seen to close a wider gap
    always_provable_nodes: int = 200  # but a network this small is always worth a try
    roundings: int = 8  # of the simplex LP become EM's points, enough for one population

    # Two-way links, and their dual ascent.
    first_links: int = 7  # of each node are listed at first; pricing finds the others
    ascent_rounds: int = 24  # of ascent and pricing: four are usual, and ten in tight clusters
    ascent_share: float = 0.35  # of the time, at most: on a huge network the search needs the rest
    ascent_most: float = 0.6  # of the time left: one round is cut short, so that it can be priced
    # A cut grows to this many times the next one's size, in which a vertex counts as this many
    # arcs. The bound varies by a tenth of a percent around these, and the time rises below them.
    ascent_rule: tuple[float, float] = (1.15, 0.05)
    # Under a hop limit every cut must grow to a root, which is slower.
    hop_ascent_rule: tuple[float, float] = (1.25, 0.05)
    hop_rough_links: int = 50_000  # in a larger graph, the rounds that only find missing links
    hop_rough_growth: float = 2.2  # take a third of the time with this growth
    trimming_loss: float = 0.003  # of the bound: if missing links take more, the moats are trimmed

    # Wide gaps between clusters.
    wide_gap_nodes: int = 64  # near a gap's two ends: the ascent's pricing copes with fewer
    wide_gap_share: float = 0.03  # of the total: gaps that take less are left to the whole network
    most_clusters: int = 3_000  # every two of them are compared
    most_cells: int = 20_000  # past so many, their links take too much memory to be halved again
    cells_share: float = 0.4  # of the time, at most, for the bound between the clusters
    # The most slack of a candidate bridge, and the fewest arcs. More would slow the search.
    bridge_candidates: tuple[float, int] = (0.015, 3_000)
    bridges_share: float = 0.3  # of the time left, at most, for that search
    # After the last round of ascent whose pricing fails, about so many are needed for a good bound.
    recovering_rounds: int = 4
    surviving_cells: int = 1_200  # at most, since the LP for surviving lists all their links
    surviving_cells_share: float = 0.8  # of the time, if the bridges take all the power
    cells_round: tuple[float, float] = (0.15, 0.005)  # a round's share of that time, and its gap
    repeatable_cell_rounds: int = 4

    # The first-order LP.
    one_way_pace: Pace = Pace(50, 0.0, 0.5, (80, 320, 1280, 5120), 1.0, 20, 7e-5, 0.5)
    # These LPs need many more steps and new links, and EM gains more than long dives do.
    two_way_pace: Pace = Pace(100, 0.45, 0.5, (80,), 0.3, 4, 7e-4)
    survive_pace: Pace = Pace(100, 0.45, 0.5, (80,), 0.3, 5, 3e-4)
    # A round's steps take at least this share of a revision's time,
    stepping_to_revising: float = 0.25
    most_steps: int = 10  # but no more than this many times the pace's steps still gain anything
    most_rounds: int = 200  # by then a round gains next to nothing
    first_pricing_gain: float = 0.01  # of the bound: while a round gains more, pricing is premature
    pricing_loss: float = 4e-4  # of the bound: if missing columns take more, they must be added,
    repricing_rounds: int = 3  # and have this many rounds to settle before the next pricing
    fine_gain: float = 4e-5  # of the bound: when three rounds gain less, the LP is solved
    rough_gain: float = 8e-4  # the same, once the pace's fine share is over
    tightening_gain: float = 0.003  # the same after the first dives, as a share of the gap
    # Tightening needs the time of this many revisions, or its pricing costs more than it gains.
    least_tightening: int = 8
    # A cut must be violated by this much: in the first round, as a factor from round to round, and
    # at least. Early iterates are too noisy for slight violations to mean anything.
    violation: tuple[float, float, float] = (0.15, 0.9, 0.04)
    full_separation_rounds: int = 3  # the rounds between look only where the primal has moved

    # The simplex LP.
    first_columns: int = 4  # arcs of each node: most optimal rungs are among them
    near_columns: int = 24  # arcs of each node that are priced in every round
    full_pricing_rounds: int = 8  # pricing all the arcs takes as long as several rounds

    # The dives.
    least_dives: int = 8  # one SIMD vector: fewer take a CPU just as long
    most_lanes: int = 64  # dives that share one cut pool, which grows with them
    merged_dives: int = 12  # of a larger wave, the best: merging the others does not pay
    diving_to_merging: float = 0.03  # of the CPU's time on its wave: a dive takes at least that
    longest_dive: int = 5120  # rounds: longer ones end no better
    longer_dives_gain: float = 1e-4  # of the total: if a longer wave gains less, restarts go first,
    extra_dives_end: float = 0.25  # until this share of the time is left, for EM and the proof
    dive_steps: int = 12  # in a round: short rounds with fresh noise beat long ones
    dive_separations: int = 14  # in a dive: more cost time and gain nothing
    tilt: tuple[float, float] = (0.02, 0.98)  # at first barely felt, at last all but decisive
    dive_noise: float = 1.7  # times the tilt: enough to turn an undecided variable round
    repeatable_rounds: int = 160  # of the one wave of a run that counts its iterations
    merging_reserve: float = 1.2  # times the time that merging takes is kept back for it
    first_reserve: float = 0.4  # of the time left, at most: even a short first wave beats EM
    early_waves: float = 0.15  # of the time left: if merging takes more, only the longest wave runs

    # EM and its searches.
    patch_nodes: int = 100  # share a charge: about the reach of one good move
    converged_iterations: int = 6  # with no gain, after which a population is re-seeded
    first_wave: int = 8  # restarts that share a time limit; the others run if these stall in time
    stalled_iterations: int = 12  # with no gain, after which a restart makes way for one that waits
    sweeps: tuple[int, int] = (3, 8)  # at first and at most: a first answer comes soon
    subproblem_nodes: int = 800  # in a larger one, opening a window takes a fifth of its time
    bridge_ratio: float = 8.0  # times the typical power: a dearer arc joins two clusters
    loud_share: float = 0.3  # of the total: if loud nodes have less, windows deal with them

    # A hop limit. The unlimited problem is solved first. Its share of the time depends on its
    # baseline's depth over the limit: each pair is such a ratio, and the share up to it.
    unlimited_shares: tuple[tuple[float, float], ...] = ((1.3, 1.0), (3.0, 0.25), (math.inf, 0.1))
    unlimited_patience: float = 0.5  # of the time: then an answer over the limit ends that solve
    unlimited_gap: float = 0.01  # is enough for it where the limit clearly binds
    hop_pace: Pace = Pace(100, 0.8, 0.9, (), 0.0, 4, 7e-4)  # its LP has a thread to itself
    hop_region: tuple[int, int] = (5_000, 40)  # the least nodes and gateways: fewer are all border
    # Before the layered graph gives any bound: with given gateways, and with some to place. Then
    # any node may be a root, and a shallow state has hundreds of links for the pricing to find.
    hop_seconds_per_link: tuple[float, float] = (3e-6, 6e-6)
    hop_scanned_links: int = 60_000  # in a smaller graph, several prices of a gateway are tried
    hop_all_links_nodes: int = 1_500  # up to here, every link is a candidate for the search
    hop_searched_links: int = 600_000  # beyond it, about so many are near links
    hop_searched_near: tuple[int, int] = (18, 96)  # but each node has at least and at most so many
    hop_first_links: tuple[int, int] = (5, 2)  # near, and at each scale: pricing finds the others
    hop_ascent_share: float = 0.8  # of the time: with one gateway, only late rounds give a bound
    hop_repairable: float = 3.0  # times the limit: a deeper tree is no use to the search
    hop_lp_entries: int = 250_000  # of the ascent's moats: with more, the LP is too slow to gain
    hop_surviving_proof: tuple[int, int] = (40, 300)  # the most nodes, and placements to go through
    hop_patch_nodes: int = 60  # fewer than elsewhere, since a patch is kept whole or not at all
    hop_first_sweeps: tuple[int, int, int] = (10, 100, 1000)  # least, in a repeatable run, and most
    hop_moving_share: float = 0.12  # of the time, for moving gateways in a plan that must survive
    hop_first_share: float = 0.35  # of the time left goes to annealing the first points
    # Heats are in root mean squares of the powers, which the few loud relays dominate.
    hop_first_heat: tuple[float, float] = (0.6, 2.5)
    hop_last_heat: float = 0.05  # but this one is in median powers
    hop_least_pull: float = 0.03  # of a patch's nodes: if the forces move fewer, it is reheated
    hop_pulled: tuple[int, tuple[float, float]] = (8, (0.02, 0.1))  # sweeps, and heat
    hop_unpulled: tuple[int, tuple[float, float]] = (40, (0.25, 2.0))

    # A reach. Pairs are for the first step and the last.
    nominal_share: float = 0.015  # of the time, for the plan with no fading, which is only a start
    routing_share: float = 0.06  # and under a capacity, for the routes that nodes are held to
    descent_iterations: int = 80  # of 25 steps: with more time, more scenarios in a step gain more
    repeatable_words: int = 2  # of scenarios in a step, where the clock must not steer a run
    descent_shortfall: float = 3.25  # σ: between two clusters, many faint links add up
    descent_headroom: float = 0.5  # dB over the loudest point, for which links are listed
    descent_aim: float = 0.97  # of the loss that is allowed, which leaves the check its doubt
    # From each progress on, points are retired until the rest have so many words in a step.
    retiring: tuple[tuple[float, float], ...] = ((0.05, 0.3), (0.15, 1.0), (0.4, 3.0))
    averaging: float = 0.08  # times the root of a step's length: its weight in the running means
    descent_length: tuple[float, float] = (0.7, 0.02)  # dB
    # dB: the least length times the number of steps. Shorter, the first would not get down from a
    # loud start, and the multipliers would lag behind the last.
    descent_travel: tuple[float, float] = (150.0, 25.0)
    descent_softness: tuple[float, float] = (0.3, 0.03)  # σ: softly at first, so both ends can rise
    multiplier_rate: float = 0.08  # times the step's length: faster, it swings with the powers
    level_tilt: float = 1.0  # at the end, a node's dB costs e times as much above a level as midway
    pushes: tuple[float, float, int] = (0.3, 0.8, 6)  # the progress at the first and last; how many
    reach_patch_nodes: int = 100

    # The least work for which CUDA is started, to time a step on it. The CPU's step then takes
    # about a millisecond. Below that, launches and transfers are expected to cost more.
    em_worth_a_gpu: int = 20_000_000  # restarts × points² × coordinates
    dives_worth_a_gpu: int = 300_000  # dives × variables
    fading_worth_a_gpu: int = 3_000  # points × nodes

"""Which solutions count. Each requirement is a folder, and a line of `REQUIREMENTS`."""

from gpu_em.requirements.one_way import ONE_WAY
from gpu_em.requirements.survive import SURVIVE
from gpu_em.requirements.two_way import TWO_WAY

REQUIREMENTS = {each.name: each for each in (ONE_WAY, TWO_WAY, SURVIVE)}

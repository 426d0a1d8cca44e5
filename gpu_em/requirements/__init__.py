"""Which solutions count. Each requirement is a folder, and a line of `REQUIREMENTS`."""

from gpu_em.requirements.one_way import ONE_WAY

REQUIREMENTS = {"one-way": ONE_WAY}

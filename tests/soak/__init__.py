"""Solves many generated sites, and looks for any wrong answer, bound or proof.

    python -m tests.soak [COUNT [FIRST_SEED]]

Sites of up to nine nodes are held to brute force. On larger ones, no method's bound may pass
another method's total. Nothing that judges an answer comes from gpu_em.
"""

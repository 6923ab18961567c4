"""Exchanges through shared memory, and through MPI where ranks cannot share it."""

import os
from unittest.mock import patch

import numpy as np

from parales.kronecker import PaddedLayout, Routine
from parales.parallel.exchange import Exchange
from parales.parallel.outbox import Outbox
from parales.parallel.startup import world
from parales.space import Space
from parales.splines import Axis


def swap_many_times(comm):
    """Each rank sends rank q its numbers from q on, q + 1 of them. Returns whether it shared."""
    outbox, received = Outbox(comm, (2 * comm.size,), float), np.zeros((comm.size, comm.rank + 1))
    ranks = range(comm.size)
    sent = [(rank + 1) * (rank != comm.rank) for rank in ranks], list(ranks)
    counts = [(comm.rank + 1) * (rank != comm.rank) for rank in ranks]
    exchange = Exchange(
        comm, outbox, sent, received, (counts, [r * (comm.rank + 1) for r in ranks])
    )
    routine = Routine(PaddedLayout(Space([Axis(range(5), 1, 0, True)] * 2, comm)))
    routine.start(exchange)
    routine.finish(exchange)
    others, messages = np.flatnonzero(counts), comm.traffic.messages
    for turn in range(300):  # a rank that is ahead must not overwrite what another has yet to read
        outbox.array[:] = 1000 * turn + 100 * comm.rank + np.arange(2 * comm.size)
        routine()
        wanted = 1000 * turn + 100 * others[:, None] + comm.rank + np.arange(comm.rank + 1)
        assert np.array_equal(received[others], wanted)
    assert comm.traffic.messages == messages + (0 if exchange.meeting else 300 * (comm.size - 1))
    return exchange.meeting is not None


def on_every_transport():
    comm = world()
    assert swap_many_times(comm) == hasattr(os, "memfd_create")
    descriptors = len(os.listdir("/dev/fd"))
    kept = [Outbox(comm, (8,), float) for _ in range(20)]
    assert len(os.listdir("/dev/fd")) < descriptors + len(kept)

    # One rank's trouble is enough for all to fall back.
    with patch.dict(os.environ, {"PARALES_SHARED_MEMORY": "0"} if comm.rank == 1 else {}):
        assert not swap_many_times(comm)
    readlink = os.readlink
    with patch("os.readlink", (lambda _: "/another/file") if comm.rank == 2 else readlink):
        assert not swap_many_times(comm)


def test_every_rank_gets_its_stretches_on_every_transport(mpi):
    script = "from tests.parallel.test_exchange import *; on_every_transport()"
    mpi(3, ["-m", "mpi4py", "-c", script])

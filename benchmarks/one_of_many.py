"""A stand-in for one rank of a job that is too large to start here.

It builds and runs all that such a rank would, but its messages go nowhere and it receives zeros.
So its memory, its set-up time and its traffic are real, while its flow is not, and the MPI
library's own buffers are missing.
"""

from mpi4py import MPI

from parales.parallel.communicator import Communicator, Traffic


class _Nowhere:
    """In place of an mpi4py communicator."""

    def __init__(self, rank: int, size: int) -> None:
        self.Get_rank, self.Get_size = (lambda: rank), (lambda: size)

    def Dup(self):
        return self

    def bcast(self, value, root):
        return value

    def allgather(self, value):
        return [("/nowhere", *value[1:])]  # an offer of shared memory, from another node

    def Allreduce(self, *arguments):
        pass

    def Alltoallv(self, sent, received):
        received[0][...] = 0

    def Send_init(self, array, rank):
        return MPI.COMM_SELF.Send_init(array, MPI.PROC_NULL)

    def Recv_init(self, array, rank):
        array[...] = 0
        return MPI.COMM_SELF.Recv_init(array, MPI.PROC_NULL)


class OneOfMany(Communicator):
    def __init__(self, rank: int, size: int, traffic: Traffic | None = None) -> None:
        super().__init__(_Nowhere(rank, size), traffic)

    def split(self, colours: tuple[int, ...]) -> Communicator:
        own = colours[self.rank]
        return OneOfMany(colours[: self.rank].count(own), colours.count(own), self.traffic)

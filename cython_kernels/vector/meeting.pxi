# Included by tape.pxi: shared memory, and the exchange of meeting.hpp.

from posix.mman cimport MAP_FAILED, MAP_SHARED, PROT_READ, PROT_WRITE, mmap, munmap

from cpython.buffer cimport PyBuffer_FillInfo
from cpython.exc cimport PyErr_SetFromErrno

COUNTER_BYTES = sizeof(c.Counters)


cdef class Mapping:
    """A whole file as shared memory. Unlike Python's mmap, it holds no descriptor open."""

    cdef void* start
    cdef size_t size

    def __cinit__(self, int descriptor, size_t size):
        cdef void* start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0)
        if start == MAP_FAILED:
            PyErr_SetFromErrno(OSError)
        self.start, self.size = start, size

    def __dealloc__(self):
        if self.start:
            munmap(self.start, self.size)

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.start, self.size, False, flags)


cdef void call_back(void* function) noexcept with gil:
    (<object>function)()


cdef class Meeting:
    """`own` and each of `takers` is a rank's shared memory, which starts with its counters.

    `incoming` lists (a giver's shared memory, the stretch of it to copy, and where to).
    """

    cdef c.Meeting meeting
    cdef object kept

    def __init__(self, own, incoming, takers, nudge, double spin_seconds):
        self.kept = own, incoming, takers, nudge
        self.meeting.own = <c.Counters*>address(own)
        self.meeting.nudge, self.meeting.context = call_back, <void*>nudge
        self.meeting.spin_seconds = spin_seconds
        cdef c.Stretch stretch
        for giver, source, target in incoming:
            if source.nbytes != target.nbytes:
                raise ValueError("a message does not fit the place that receives it")
            stretch.giver = <c.Counters*>address(giver)
            stretch.source, stretch.target = address(source), address(target)
            stretch.bytes = target.nbytes
            self.meeting.incoming.push_back(stretch)
        for taker in takers:
            self.meeting.takers.push_back(<c.Counters*>address(taker))

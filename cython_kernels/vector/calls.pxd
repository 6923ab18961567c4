from libc.stdint cimport int64_t
from libcpp cimport bool
from libcpp.string cimport string
from libcpp.vector cimport vector


cdef extern from "dispatch.hpp" namespace "parales::assembly" nogil:
    cdef struct Instruction:
        int operation, target, a, b, c

    cdef struct Reduction:
        int row
        bool maximum


cdef extern from "dispatch.hpp" namespace "parales" nogil:
    ctypedef Py_ssize_t Size
    enum: MAX_OPERANDS, MAX_RADIX, MAX_SHIFTED_REACH, WIDEST_SOLVE

    cdef struct Combine:
        const int64_t* code
        const void* weights
        Size instructions, width
        char* operands[MAX_OPERANDS]

    cdef struct Solve:
        void* target
        const void* source
        const void* weights
        const void* taps
        const int64_t* given_rows
        const void* given
        const int64_t* mix
        const void* mix_weights
        void* workspace
        Size rows, width, order, first, count, target_stride, source_stride, given_stride

    cdef struct Divergence:
        void* target
        const void* u
        const void* next_u
        const void* v
        const void* w
        const void* y_rates
        const void* z_rates
        const void* x_rate
        Size rows, width

    cdef struct Divide:
        void* values
        const void* by_row
        const void* by_column
        double factor
        Size rows, width, stride

    cdef struct Diffusion:
        void* target
        const void* source
        const void* load
        const void* x_bands
        const void* y_bands
        const void* z_bands
        const void* values
        double* sums
        void* workspace
        double scale
        Size planes, rows, width

    cdef struct Transpose:
        void* target
        const void* source
        Size target_rows, source_rows, width, target_stride, source_stride
        bool subtract

    cdef struct Band:
        void* target
        const void* source
        const void* diagonals
        Size rows, width, first, count
        bool accumulate

    cdef struct Dense:
        void* target
        const void* source
        const void* matrix
        Size target_rows, source_rows, width, target_stride, source_stride

    cdef struct Hartley:
        void* target
        const void* source
        const int64_t* offsets
        const int64_t* passes
        const void* tables
        const void* chirp
        const void* folds
        void* workspace
        Size rows, length, fft_length, width, target_stride, source_stride
        bool decaying

    cdef struct Shifted:
        void* values
        const double* bands
        const double* shifts
        void* workspace
        Size rows, width, stride, reach

    cdef struct Pair:
        void* first
        const void* second
        Size rows, width, first_stride, second_stride
        double* result

    cdef struct RowOfJet:
        Size row, unknown, along

    cdef struct RowOfData:
        Size row
        const void* values
        Size strides[3][2]

    cdef cppclass List[T]:
        const T* items
        Size count

    cdef cppclass Integrand:
        List[RowOfJet] inputs, outputs
        List[RowOfData] data
        List[Instruction] program
        List[Reduction] reductions
        void** rows
        Size run

    cdef struct Layer:
        const void* state
        void* residual
        const void* x_table
        const void* y_tables
        const void* z_tables
        const double* diffusivities
        const double* frame
        void* cells
        double factor, prandtl
        const Integrand* integrand
        Size number
        void* workspace
        double* measures
        Size component_stride, plane_stride, row_stride
        Size y_elements, z_elements, multiplicity, scalars
        bool skeleton

    cdef cppclass Counters:
        pass

    cdef struct Stretch:
        Counters* giver
        const char* source
        char* target
        Size bytes

    cdef cppclass Meeting:
        Counters* own
        vector[Stretch] incoming
        vector[Counters*] takers
        void (*nudge)(void*) noexcept
        void* context
        double spin_seconds

    cdef struct Call

    cdef cppclass Repetition:
        vector[Call] calls
        bool infer(const vector[Call]& thrice, Size last)

    cdef struct Repeat:
        Repetition* calls
        Size turn

    cdef union Arguments:
        const Meeting* meeting
        Repeat repeat
        Combine combine
        Solve solve
        Divergence divergence
        Divide divide
        Diffusion diffusion
        Transpose transpose
        Band band
        Dense dense
        Hartley hartley
        Shifted shifted
        Pair pair
        Layer layer

    ctypedef void (*Kernel)(const Arguments&)

    cdef struct Build:
        int lanes
        Kernel combine, solve, transpose, band, dense, hartley, shifted, divergence, divide
        Kernel dot, largest, pointwise
        Kernel (*diffusion)(int, int, int)
        Kernel (*nonlinear)(int, int, int, bool)
        Kernel (*kinetic)(int, int, int)
        Kernel (*subgrid)(int)

    cdef struct Call:
        Kernel kernel
        int label
        Arguments arguments

    void post(const Arguments& arguments)
    void collect(const Arguments& arguments)
    Size workspace_vectors(Size degree, Size points, Size scalars)
    const Build* find_build(string name, bool single)
    void replay(const vector[Call]& calls, double* seconds)

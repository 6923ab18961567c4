from libc.stdint cimport int64_t, uintptr_t
from libcpp cimport bool
from libcpp.string cimport string
from libcpp.vector cimport vector


cdef extern from "dispatch.hpp" namespace "parales" nogil:
    ctypedef Py_ssize_t Size
    enum: MAX_OPERANDS, MAX_RADIX, MAX_SHIFTED_REACH

    cdef struct Combine:
        const int64_t* code
        const void* weights
        Size instructions, width
        char* operands[MAX_OPERANDS]

    cdef struct Sweep:
        void* values
        const void* weights
        const void* source
        const void* taps
        void* target
        Size rows, width, order, first, count, stride, source_stride, target_stride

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
        const void* mass
        const void* stiff
        const void* y_bands
        const void* z_bands
        const void* values
        double* sums
        double scale
        Size rows, width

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
        void* workspace
        double* measures
        Size component_stride, plane_stride, row_stride
        Size y_elements, z_elements, multiplicity, scalars
        bool skeleton

    cdef struct Call

    cdef struct Repeat:
        const Call* calls
        const uintptr_t* steps
        Size count, turn

    cdef union Arguments:
        Repeat repeat
        Combine combine
        Sweep sweep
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
        Kernel combine, sweep, transpose, band, dense, hartley, shifted, divergence, divide
        Kernel dot, largest
        Kernel (*diffusion)(int, int)
        Kernel (*nonlinear)(int, int, int, bool)
        Kernel (*kinetic)(int, int, int)
        Kernel (*subgrid)(int)

    cdef struct Call:
        Kernel kernel
        int label
        Arguments arguments

    Size workspace_vectors(Size degree, Size points, Size scalars)
    const Build* find_build(string name, bool single)
    bool infer_steps(const vector[Call]& calls, Size last, vector[uintptr_t]& steps)
    void replay(const vector[Call]& calls, double* seconds)

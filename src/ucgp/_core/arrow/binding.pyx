"""The block-arrow engine, for Python."""

cimport cython
cimport numpy as cnp

from ucgp._core.algebra.segments cimport flags_in, flat_of_length, floats_in
from ucgp._core.algebra.terms cimport Terms
from ucgp._core.arrow.blocks cimport Scenarios, load_block, plan_block, unload
from ucgp._core.arrow.interior cimport Arrow, prepare_arrow, run_shares, solve_arrow
from ucgp._core.arrow.tiles cimport ArrowBlock
from ucgp._core.base.clock cimport Clock, start_clock
from ucgp._core.base.memory cimport Arena, checked_count, copy, doubles, release, take_zeroed

import numpy as np

cnp.import_array()

MOST_FIRST_STAGE = 400  # variables; their matrix is dense


cdef int call_team(void* owner) except -1 nogil:
    with gil:
        (<ArrowSolver>owner).team()
    return 0


@cython.final
cdef class ArrowSolver:
    """One solve: add each block, solve, and read the blocks' answers. Variables are logarithms."""

    cdef Arena arena
    cdef Arrow arrow
    cdef int room
    cdef list counts
    cdef object team

    def __cinit__(self, start, int blocks):
        cdef cnp.ndarray y = flat_of_length(start, cnp.NPY_DOUBLE, len(start))
        if len(start) > MOST_FIRST_STAGE:
            raise ValueError(f"the first stage may have {MOST_FIRST_STAGE} variables")
        self.arrow.variables, self.room, self.counts = len(start), blocks, []
        self.arrow.y = doubles(&self.arena, self.arrow.variables)
        copy(self.arrow.variables, floats_in(y), self.arrow.y)
        self.arrow.blocks = <ArrowBlock*>take_zeroed(&self.arena, blocks, sizeof(ArrowBlock))

    def __dealloc__(self):
        release(&self.arena)

    def add(self, Terms rows not None, equalities, log_coefficients, weights, sizes, start, multipliers):
        """`blocks.pxd` explains the arguments. Returns False if the block does not suit the engine."""
        cdef Py_ssize_t count = checked_count(len(sizes))
        cdef int row
        if self.arrow.block_count == self.room or self.arrow.shares != NULL or count == 0 or rows.size == 0:
            raise ValueError("a block needs room, an objective row and a scenario")
        cdef cnp.ndarray equality = flat_of_length(equalities, cnp.NPY_BOOL, rows.size)
        kept = [
            flat_of_length(log_coefficients.ravel(), cnp.NPY_DOUBLE, rows.n_terms * count),
            flat_of_length(weights, cnp.NPY_DOUBLE, count),
            flat_of_length(sizes, cnp.NPY_DOUBLE, count),
            flat_of_length(start, cnp.NPY_DOUBLE, len(start)),
            flat_of_length(multipliers, cnp.NPY_DOUBLE, rows.size),
        ]
        cdef Scenarios given = Scenarios(
            count, floats_in(kept[0]), floats_in(kept[1]), floats_in(kept[2]), floats_in(kept[3]),
            floats_in(kept[4]),
        )
        cdef ArrowBlock* block = self.arrow.blocks + self.arrow.block_count
        if not plan_block(block, &self.arena, rows, flags_in(equality), self.arrow.variables, len(start)):
            return False
        with nogil:
            load_block(block, &self.arena, &given)
        cdef double size = kept[2].sum()
        for row in range(1, block.count):
            self.arrow.barrier_size += 0.0 if block.equality[row] else size
        self.arrow.block_count += 1
        self.counts.append(count)
        return True

    def prepare(self):
        """After the last block. Returns how many shares the scenarios are cut into."""
        if self.arrow.shares == NULL:
            prepare_arrow(&self.arrow, &self.arena)
        return self.arrow.share_count

    def solve(self, double tolerance, double seconds, long long most_iterations, team=None):
        """Returns a status code. `team()`, if given, must have `run_shares` called once for each share."""
        cdef Clock clock
        cdef int status
        self.prepare()
        if team is not None:
            self.team, self.arrow.team, self.arrow.owner = team, call_team, <void*>self
        start_clock(&clock, seconds, True)
        try:
            with nogil:
                status = solve_arrow(&self.arrow, tolerance, most_iterations, &clock)
        finally:
            self.team, self.arrow.team = None, NULL
        return status

    def run_shares(self, int first, int last):
        if self.team is None or not 0 <= first <= last <= self.arrow.share_count:
            raise ValueError("only the team of a running solve may run its shares")
        with nogil:
            run_shares(&self.arrow, first, last)

    @property
    def objective(self):
        return self.arrow.point.objective

    @property
    def error(self):
        return self.arrow.error

    @property
    def iterations(self):
        return self.arrow.iterations

    @property
    def y(self):
        cdef cnp.ndarray found = np.empty(self.arrow.variables)
        copy(self.arrow.variables, self.arrow.y, floats_in(found))
        return found

    def answer(self, int number):
        """A block's own variables and its rows' multipliers, each with the scenarios last."""
        if not 0 <= number < self.arrow.block_count:
            raise IndexError(f"there is no block {number}")
        cdef const ArrowBlock* block = self.arrow.blocks + number
        cdef Py_ssize_t count = self.counts[number]
        cdef cnp.ndarray y = np.empty((block.own, count)), multipliers = np.empty((block.count, count))
        unload(block, block.at.y, block.own, count, False, floats_in(y))
        unload(block, block.at.multiplier, block.count, count, True, floats_in(multipliers))
        return y, multipliers

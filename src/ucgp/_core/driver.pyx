"""One point at a time: by a tree search where a domain or a proof calls for one, else by one engine."""

from libc.math cimport INFINITY
from libc.string cimport memset

from ucgp._core.base.clock cimport now
from ucgp._core.bnb.search cimport forget_design, search_point, stop_search
from ucgp._core.continuous cimport (
    forget_local_minima,
    report_continuous_duals,
    restart_continuous,
    solve_continuous,
    start_continuous,
    stop_continuous,
)
from ucgp._core.effort cimport Work
from ucgp._core.table cimport is_geometric


cdef int start_driver(Driver* driver, const Problem* problem, Settings settings) except -1 nogil:
    return start_continuous(driver, problem, settings)


cdef void stop_driver(Driver* driver) noexcept nogil:
    stop_search(driver)
    stop_continuous(driver)


cdef void restart_driver(Driver* driver) noexcept nogil:
    if driver.tree != NULL:
        forget_design(driver)
    restart_continuous(driver)


cdef int solve_point(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil:
    memset(&driver.effort.work, 0, sizeof(Work))
    if driver.settings.time_limit < INFINITY:
        driver.effort.clock.deadline = now() + driver.settings.time_limit
    driver.effort.threads = 1 if in_batch else driver.settings.tree.threads
    driver.searched = driver.original.domain != NULL or (
        driver.settings.tree.prove and not is_geometric(driver.original, coefficient)
    )
    if driver.searched:
        return search_point(driver, coefficient, in_batch)
    return solve_continuous(driver, coefficient, in_batch)


cdef void forget_minima(Driver* driver) noexcept nogil:
    forget_design(driver)
    forget_local_minima(driver)


cdef void report_duals(Driver* driver) noexcept nogil:
    if not driver.searched:  # a search has written them
        report_continuous_duals(driver)

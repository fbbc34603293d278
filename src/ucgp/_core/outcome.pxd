# What a solve is given and what it leaves, whichever engine does it.

cdef struct Settings:
    int method
    double tolerance
    double time_limit  # seconds for each point
    long long max_steps
    const double* x0  # NULL, or where a signomial program starts; NaN for no opinion
    int starts  # 0 for the usual number
    unsigned long long seed

# What a solve leaves. The arrays have one entry for each variable, own term or own row.
cdef struct Outcome:
    int status
    int method
    double objective
    double gap
    double violation  # after INFEASIBLE, the least factor, less 1, that loosens every row enough
    double* x
    double* term_weights  # these four are filled by report_duals
    double* multipliers
    double* lower_multipliers
    double* upper_multipliers

cdef extern from *:
    """
    #include <stdlib.h>
    #define ucgp_tune(name, usual) ({static double v; static int s; if (!s) {const char* e = getenv(name); v = e ? atof(e) : (usual); s = 1;} v;})
    """
    double tune "ucgp_tune"(const char* name, double usual) nogil
